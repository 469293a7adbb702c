#include "io/mat_frames.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    HEADER_4 = 20,
    HEADER_5 = 128,
    TAG = PM_MAT_TAG,
    MATRIX = 14,
    COMPRESSED = 15,
    LONGEST_NAME = 255
};

static uint32_t word_at(const unsigned char *bytes, bool is_big_endian) {
    uint32_t word = 0;
    for (int i = 0; i < 4; i++) {
        word = word << 8 | bytes[is_big_endian ? i : 3 - i];
    }
    return word;
}

/* Version 4 has no signature: a type code, rows, columns, a complex flag and the name's length. */
static bool read_frame_4(int file, off_t start, pm_mat_frame *frame) {
    static const double widths[] = {8, 4, 4, 2, 2, 1};
    unsigned char bytes[HEADER_4];
    if (pread(file, bytes, HEADER_4, start) != HEADER_4) {
        return false;
    }
    const bool is_big = bytes[2] != 0;
    const uint32_t type = word_at(bytes, is_big) - (is_big ? 1000 : 0);
    const uint32_t is_complex = word_at(bytes + 12, is_big);
    const uint32_t name = word_at(bytes + 16, is_big);
    if (type > 52 || type % 10 > 2 || is_complex > 1 || name < 2 || name > LONGEST_NAME) {
        return false;
    }
    const double size = widths[type / 10] * word_at(bytes + 4, is_big) *
                        word_at(bytes + 8, is_big) * (1 + is_complex);
    const off_t data = start + HEADER_4 + name;
    *frame = (pm_mat_frame){data, data + (off_t)(size < 1e15 ? size : 1e15), false};
    return true;
}

pm_mat_version pm_mat_version_of(int file) {
    unsigned char header[HEADER_5] = {0};
    pm_mat_frame frame;
    if (pread(file, header, HEADER_5, 0) == HEADER_5) {
        const unsigned char *const mark = header + HEADER_5 - 4;
        if (!memcmp(mark, "\0\1IM", 4) || !memcmp(mark, "\1\0MI", 4)) {
            return PM_MAT_5;
        }
        if (!memcmp(mark, "\0\2IM", 4) || !memcmp(mark, "\2\0MI", 4)) {
            return PM_MAT_HDF5;
        }
    } else if (!memcmp(header, "MATLAB 5.0 MAT", 14) || !memcmp(header, "MATLAB 7.3 MAT", 14)) {
        return PM_MAT_5; /* cut off within its header */
    }
    return read_frame_4(file, 0, &frame) ? PM_MAT_4 : PM_NOT_MAT;
}

bool pm_mat_next_frame(int file, pm_mat_frame *frame) {
    const pm_mat_version version = pm_mat_version_of(file);
    if (version != PM_MAT_5) {
        return version == PM_MAT_4 && read_frame_4(file, frame->end, frame);
    }
    const off_t start = frame->end ? frame->end : HEADER_5;
    unsigned char tag[TAG];
    if (pread(file, tag, TAG, start) != TAG || word_at(tag, false) == 0) {
        return false;
    }
    const bool is_big = tag[0] == 0;
    *frame = (pm_mat_frame){start + TAG, start + TAG + word_at(tag + 4, is_big),
                            word_at(tag, is_big) == COMPRESSED};
    return true;
}

bool pm_mat_is_whole(int file) {
    struct stat status;
    pm_mat_frame frame = {0};
    while (pm_mat_next_frame(file, &frame)) {
    }
    return pm_mat_version_of(file) == PM_MAT_HDF5 ||
           (fstat(file, &status) == 0 && frame.end > 0 && frame.end == status.st_size);
}

/* Copies the element at `*place` as a text, and steps over it. A short one lies within its tag. */
static void take_element(const unsigned char *start, size_t *place, bool is_big,
                         char text[PM_MAT_NAME]) {
    snprintf(text, PM_MAT_NAME, "?");
    if (*place + TAG + PM_MAT_NAME <= PM_MAT_START) {
        const size_t packed = word_at(start + *place, is_big) >> 16;
        const size_t size = packed ? packed : word_at(start + *place + 4, is_big);
        snprintf(text, PM_MAT_NAME, "%.*s", (int)(size < PM_MAT_NAME ? size : PM_MAT_NAME - 1),
                 (const char *)start + *place + (packed ? 4 : TAG));
        *place += TAG + (packed ? 0 : (size + 7) / 8 * 8);
    }
}

/* After the flags come the dimensions, the name and an object's class. A newer, opaque object has
 * its name, its type system and its class there. */
bool pm_mat_read_object(const unsigned char start[PM_MAT_START], pm_mat_object *object) {
    enum { FLAGS = 2 * TAG, OBJECT = 3, UINT8 = 9, FUNCTION = 16, OPAQUE = 17 };
    const bool is_big = start[0] == 0;
    const uint32_t class = word_at(start + FLAGS, is_big) & 0xff;
    size_t place = FLAGS + TAG;
    char other[PM_MAT_NAME];
    take_element(start, &place, is_big, class == OPAQUE ? object->name : other);
    take_element(start, &place, is_big, class == OPAQUE ? other : object->name);
    take_element(start, &place, is_big, object->class_name);
    if (class == FUNCTION) {
        snprintf(object->class_name, PM_MAT_NAME, "function_handle");
    }
    return word_at(start, is_big) == MATRIX &&
           (class == OBJECT || class == FUNCTION || class == OPAQUE ||
            (class == UINT8 && !*object->name));
}
