#include "io/mat_walk.h"

#include <stdlib.h>
#include <string.h>

#include "base/texts.h"
#include "io/limits.h"

enum { DEEPEST = 8 };

size_t pm_mat_count(const pm_mat_source *source) {
    double count = 1;
    for (size_t i = 0; i < source->rank; i++) {
        count *= (double)source->dims[i];
        count = count < 1e15 ? count : 1e15;
    }
    return (size_t)count;
}

void pm_walk_finish(pm_mat_walk *walk, pm_mat_outcome outcome) {
    walk->is_done = true;
    walk->outcome = outcome;
}

static void list(pm_mat_walk *walk, const pm_mat_array *array) {
    if (!walk->wanted) {
        fwrite(array, sizeof *array, 1, walk->out);
        if (++walk->listed > PM_MAX_MAT_VARIABLES) {
            pm_walk_finish(walk, PM_MAT_TOO_MANY);
        }
    }
}

void pm_walk_pass_over(pm_mat_walk *walk, const char *path, const char *what) {
    pm_mat_array entry = {.kind = PM_MAT_PASSED_OVER};
    snprintf(entry.path, sizeof entry.path, "%s", path);
    snprintf(entry.text, sizeof entry.text, "%s", what);
    list(walk, &entry);
}

/* NULL, with the walk finished, if they cannot be read. */
static double *read_values(pm_mat_walk *walk, const pm_mat_source *source, int part, size_t count) {
    double *const values = calloc(count, sizeof *values);
    if (!values || !source->read(source, part, values, count)) {
        pm_walk_finish(walk, values ? PM_MAT_DAMAGED : PM_MAT_NO_ROOM);
        free(values);
        return NULL;
    }
    return values;
}

static void take_part(pm_mat_walk *walk, const pm_mat_source *source, int part,
                      pm_mat_array *array) {
    const pm_mat_array *const wanted = walk->wanted;
    if (wanted && !strcmp(array->path, wanted->path) && array->count == wanted->count) {
        double *const values = read_values(walk, source, part, array->count);
        if (values) {
            fwrite(values, sizeof *values, array->count, walk->out);
            pm_walk_finish(walk, PM_MAT_READ);
        }
        free(values);
    } else if (!wanted && array->count == 1) {
        array->scalar = 0;
        if (source->read(source, part, &array->scalar, 1)) {
            list(walk, array);
        } else {
            pm_walk_pass_over(walk, array->path, "damaged");
        }
    } else if (walk->keeper && walk->kept_values + array->count > PM_MAX_MAT_VALUES) {
        pm_walk_pass_over(walk, array->path, "over the limit of numbers");
    } else if (walk->keeper) {
        double *const values = read_values(walk, source, part, array->count);
        pm_arena_adopt(walk->keeper, values);
        walk->kept_values += array->count;
        array->values = values;
        list(walk, array);
    } else {
        list(walk, array);
    }
}

void pm_walk_numbers(pm_mat_walk *walk, const char *path, const pm_mat_source *source) {
    pm_mat_array array = {.count = pm_mat_count(source)};
    for (size_t i = 0; array.count && i < source->rank; i++) {
        if (source->dims[i] > 1 && array.rank == PM_MAT_RANK) {
            pm_walk_pass_over(walk, path, "over 4 dimensions");
            return;
        }
        if (source->dims[i] > 1) {
            array.dims[array.rank++] = source->dims[i];
        }
    }
    for (int part = 0; array.count && part <= source->is_complex && !walk->is_done; part++) {
        static const char *const endings[] = {"", "_real", "_imag"};
        snprintf(array.path, PM_MAT_PATH, "%.250s%s", path, endings[source->is_complex + part]);
        take_part(walk, source, part, &array);
    }
}

void pm_walk_text(pm_mat_walk *walk, const char *path, const pm_mat_source *source) {
    enum { MICRO_SIGN = 0xb5, GREEK_MU = 0x3bc };
    pm_mat_array entry = {.kind = PM_MAT_TEXT};
    double codes[PM_MAT_LONGEST_TEXT] = {0};
    const size_t count = pm_mat_count(source);
    const bool is_one_line = source->rank == 2 && source->dims[0] == 1;
    if (!walk->wanted && is_one_line && count <= PM_MAT_LONGEST_TEXT &&
        source->read(source, 0, codes, count)) {
        for (size_t i = 0; i < count; i++) {
            const bool is_micro = codes[i] == MICRO_SIGN || codes[i] == GREEK_MU;
            const bool is_ascii = codes[i] >= 0 && codes[i] <= '~';
            entry.text[i] = (char)(is_micro ? 'u' : is_ascii ? codes[i] : '?');
        }
    }
    snprintf(entry.path, sizeof entry.path, "%s", path);
    list(walk, &entry);
}

bool pm_walk_enters(pm_mat_walk *walk, const char *path, size_t elements, size_t fields,
                    int depth) {
    const bool is_too_long =
        elements > PM_MAX_MAT_ELEMENTS || (elements > 1 && elements * fields > PM_MAX_MAT_FIELDS);
    if (is_too_long || depth >= DEEPEST) {
        pm_walk_pass_over(walk, path,
                          is_too_long ? "struct array over the limit of elements"
                                      : "struct over 8 levels deep");
        return false;
    }
    return true;
}

bool pm_walk_field(const pm_mat_walk *walk, const char *path, size_t element, size_t elements,
                   const char *field, char out[PM_MAT_PATH]) {
    char index[24] = "";
    if (elements > 1) {
        snprintf(index, sizeof index, "(%zu)", element + 1);
    }
    snprintf(out, PM_MAT_PATH, "%.160s%s%s%.64s", path, index, *path ? "." : "", field);
    /* The long path of a deep field has lost a part, so only its start can be compared. */
    enum { UNCUT = 160 };
    const size_t length = strlen(out);
    return !walk->is_done &&
           (!walk->wanted || !strncmp(walk->wanted->path, out, length < UNCUT ? length : UNCUT));
}
