/* The frames round the variables of a MAT file, after MathWorks' "MAT-File Format". libmatio takes
 * a file that is cut off for a shorter one, and does not reach the checksum of compressed data. */
#ifndef PM_IO_MAT_FRAMES_H
#define PM_IO_MAT_FRAMES_H

#include <stdbool.h>
#include <sys/types.h>

typedef enum { PM_NOT_MAT, PM_MAT_4, PM_MAT_5, PM_MAT_HDF5 } pm_mat_version;

typedef struct {
    off_t data, end; /* after the frame's own tag, and after its data */
    bool is_compressed;
} pm_mat_frame;

pm_mat_version pm_mat_version_of(int file);

/* Steps from `frame`, which is zeroed at first, to the next. False if none follows. HDF5 has none.
 */
bool pm_mat_next_frame(int file, pm_mat_frame *frame);

/* Whether the last frame ends within the file. */
bool pm_mat_is_whole(int file);

enum { PM_MAT_TAG = 8, PM_MAT_START = 512, PM_MAT_NAME = 64 };

typedef struct {
    char name[PM_MAT_NAME], class_name[PM_MAT_NAME];
} pm_mat_object;

/* Whether the variable of version 5 that starts so is an object or a function handle, or is the
 * one without a name in which MATLAB keeps their insides. */
bool pm_mat_read_object(const unsigned char start[PM_MAT_START], pm_mat_object *object);

#endif
