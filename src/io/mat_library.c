#include "io/mat_library.h"

#include <dlfcn.h>
#include <matio.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>
#include <zlib.h>

#include "io/mat_frames.h"

/* zlib comes with libmatio. */
#define FUNCTIONS(X)                \
    X(Mat_Open)                     \
    X(Mat_LogInitFunc)              \
    X(Mat_VarReadNextInfo)          \
    X(Mat_VarReadDataAll)           \
    X(Mat_VarGetNumberOfFields)     \
    X(Mat_VarGetStructFieldnames)   \
    X(Mat_VarGetStructFieldByIndex) \
    X(Mat_VarFree)                  \
    X(inflateInit_)                 \
    X(inflateEnd)                   \
    X(inflate)

static struct {
    FUNCTIONS(PM_LIBRARY_MEMBER)
    void *handle;
    char failure[300];
    bool has_complained; /* set in the child alone */
} library;

bool pm_mat_find_symbol(const char *name, void *pointer) {
    void *const address = library.handle ? dlsym(library.handle, name) : NULL;
    memcpy(pointer, &address, sizeof address);
    return address != NULL;
}

static void open_library(void) {
    library.handle = dlopen(PM_MATIO_LIBRARY, RTLD_LAZY | RTLD_LOCAL);
#define FIND(name) &&PM_FIND_IN_LIBRARY(name)
    if (!(library.handle FUNCTIONS(FIND))) {
        snprintf(library.failure, sizeof library.failure, "%s", dlerror());
    }
}

bool pm_mat_load_library(pm_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_library);
    return !*library.failure ||
           PM_FAIL(error, "reading a MAT file needs libmatio: %s", library.failure);
}

static void note_complaint(int level, char *message) { /* NOLINT(readability-non-const-parameter) */
    (void)message;
    library.has_complained |= level <= MATIO_LOG_LEVEL_CRITICAL;
}

enum { BLOCK = 1 << 16 };

typedef struct {
    mat_t *mat;
    matvar_t *variable;
} open_variable;

static double number_at(enum matio_types type, const void *data, size_t i) {
    switch (type) {
#define CASE(name, type) \
    case MAT_T_##name:   \
        return (double)((const type *)data)[i];
        CASE(DOUBLE, double)
        CASE(SINGLE, float)
        CASE(INT8, int8_t)
        CASE(INT16, int16_t)
    case MAT_T_UTF16:
        CASE(UINT16, uint16_t)
        CASE(INT32, int32_t)
    case MAT_T_UTF32:
        CASE(UINT32, uint32_t)
        CASE(INT64, int64_t)
        CASE(UINT64, uint64_t)
    default:
        return ((const uint8_t *)data)[i];
    }
}

static const void *part_of(const matvar_t *variable, const void *data, int part) {
    const mat_complex_split_t *const parts = data;
    return !variable->isComplex ? data : part ? parts->Im : parts->Re;
}

/* Column c has the entries jc[c] to jc[c + 1] - 1 of `data`, whose rows are in `ir`. */
static bool spread_sparse(const matvar_t *variable, int part, double *values) {
    const mat_sparse_t *const sparse = variable->data;
    const size_t rows = variable->dims[0], columns = variable->dims[1];
    for (size_t c = 0, k = 0; c < columns && sparse->njc == columns + 1; c++) {
        for (; k < sparse->jc[c + 1]; k++) {
            if (k >= sparse->nir || k >= sparse->ndata || sparse->ir[k] >= rows) {
                return false;
            }
            values[c * rows + sparse->ir[k]] =
                number_at(variable->data_type, part_of(variable, sparse->data, part), k);
        }
    }
    return sparse->njc == columns + 1;
}

static bool read_variable(const pm_mat_source *source, int part, double *values, size_t count) {
    const open_variable *const open = source->context;
    matvar_t *const variable = open->variable;
    library.has_complained = false;
    if ((!variable->data && library.Mat_VarReadDataAll(open->mat, variable) != 0) ||
        library.has_complained || !variable->data) {
        return false;
    }
    if (variable->class_type == MAT_C_SPARSE) {
        return variable->rank == 2 && spread_sparse(variable, part, values);
    }
    if (variable->class_type == MAT_C_CHAR &&
        variable->nbytes != count * (size_t)variable->data_size) {
        return false; /* UTF-8 beyond ASCII */
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = number_at(variable->data_type, part_of(variable, variable->data, part), i);
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): pm_walk_enters bounds it */
static void visit(pm_mat_walk *walk, open_variable open, const char *path, int depth) {
    matvar_t *const variable = open.variable;
    if (!variable || variable->rank > PM_MAT_MOST_DIMS) {
        pm_walk_pass_over(walk, path, "unreadable");
        return;
    }
    if (variable->class_type == MAT_C_SPARSE && !variable->data) {
        library.Mat_VarReadDataAll(open.mat, variable); /* in version 4, the data give its size */
    }
    pm_mat_source source = {{0}, 1, variable->isComplex != 0, read_variable, &open};
    for (int i = 0; variable->dims && i < variable->rank; source.rank = (size_t)++i) {
        source.dims[i] = variable->dims[i];
    }
    const enum matio_classes class = variable->class_type;
    const size_t count = pm_mat_count(&source);
    if (class >= MAT_C_SPARSE && class <= MAT_C_UINT64) {
        pm_walk_numbers(walk, path, &source);
    } else if (class == MAT_C_CHAR) {
        pm_walk_text(walk, path, &source);
    } else if (class == MAT_C_STRUCT) {
        const size_t fields = library.Mat_VarGetNumberOfFields(variable);
        char *const *const names = library.Mat_VarGetStructFieldnames(variable);
        const bool enters = names && pm_walk_enters(walk, path, count, fields, depth);
        for (size_t i = 0; enters && i < fields * count; i++) {
            char inner[PM_MAT_PATH];
            if (pm_walk_field(walk, path, i / fields, count, names[i % fields], inner)) {
                open.variable =
                    library.Mat_VarGetStructFieldByIndex(variable, i % fields, i / fields);
                visit(walk, open, inner, depth + 1);
            }
        }
    } else if (class == MAT_C_CELL ? count > 0 : class != MAT_C_EMPTY) {
        pm_walk_pass_over(walk, path,
                          class == MAT_C_CELL       ? "cell"
                          : class == MAT_C_FUNCTION ? "function_handle"
                                                    : "object");
    }
}

/* Inflates a frame into `out`: only its start, or all of it for the sake of the checksum. */
static bool inflate_frame(int file, pm_mat_frame frame, bool is_whole, unsigned char *out,
                          uInt size) {
    unsigned char in[BLOCK];
    const off_t most = is_whole ? BLOCK : size;
    z_stream stream = {.next_out = out, .avail_out = size};
    int status = library.inflateInit_(&stream, ZLIB_VERSION, sizeof stream);
    while (status == Z_OK && (is_whole || stream.avail_out)) {
        if (!stream.avail_in) {
            const off_t left = frame.end - frame.data;
            const ssize_t length = pread(file, in, (size_t)(left < most ? left : most), frame.data);
            stream.next_in = in;
            stream.avail_in = length > 0 ? (uInt)length : 0;
            frame.data += stream.avail_in;
        }
        if (is_whole) {
            stream.next_out = out;
            stream.avail_out = size;
        }
        status = library.inflate(&stream, Z_NO_FLUSH);
    }
    library.inflateEnd(&stream);
    return status == Z_STREAM_END || (status == Z_OK && !is_whole);
}

static bool is_object(int file, pm_mat_frame frame, pm_mat_object *object) {
    unsigned char start[PM_MAT_START] = {0};
    return (frame.is_compressed ? inflate_frame(file, frame, false, start, sizeof start)
                                : pread(file, start, sizeof start, frame.data - PM_MAT_TAG) > 0) &&
           pm_mat_read_object(start, object);
}

static bool copy_bytes(int from, int to, off_t start, off_t end) {
    while (start < end && sendfile(to, from, &start, (size_t)(end - start)) > 0) {
    }
    return start == end;
}

/* libmatio gives no name for a string or a table, and cannot step over every object. So it gets a
 * copy of the file without them, if there are any. -1 if memory runs out. */
static int without_objects(pm_mat_walk *walk, int file) {
    int copy = file;
    off_t copied = 0;
    pm_mat_frame frame = {0};
    while (pm_mat_version_of(file) == PM_MAT_5 && pm_mat_next_frame(file, &frame)) {
        pm_mat_object object;
        if (is_object(file, frame, &object)) {
            if (*object.name) {
                pm_walk_pass_over(walk, object.name, object.class_name);
            }
            copy = copy == file ? memfd_create("pmsim", 0) : copy;
            if (!copy_bytes(file, copy, copied, frame.data - PM_MAT_TAG)) {
                return -1;
            }
            copied = frame.end;
        }
    }
    return copy == file || copy_bytes(file, copy, copied, frame.end) ? copy : -1;
}

static void walk_frames(pm_mat_walk *walk, int file, const char *path) {
    library.Mat_LogInitFunc("", note_complaint);
    mat_t *const mat = library.Mat_Open(path, MAT_ACC_RDONLY);
    pm_mat_frame frame = {0};
    while (!walk->is_done && pm_mat_next_frame(file, &frame)) {
        matvar_t *const variable = mat ? library.Mat_VarReadNextInfo(mat) : NULL;
        if (!variable || !variable->name) {
            pm_walk_finish(walk, PM_MAT_DAMAGED);
            return;
        }
        visit(walk, (open_variable){mat, variable}, variable->name, 0);
        library.Mat_VarFree(variable);
    }
    unsigned char block[BLOCK];
    if (walk->wanted && frame.is_compressed && !inflate_frame(file, frame, true, block, BLOCK)) {
        pm_walk_finish(walk, PM_MAT_DAMAGED);
    }
}

pm_mat_outcome pm_mat_extract(int file, const pm_mat_array *wanted, FILE *out) {
    pm_mat_walk walk = {
        .wanted = wanted, .out = out, .outcome = wanted ? PM_MAT_DAMAGED : PM_MAT_READ};
    if (!pm_mat_is_whole(file)) {
        return PM_MAT_DAMAGED;
    }
    file = without_objects(&walk, file);
    if (file < 0) {
        return PM_MAT_NO_ROOM;
    }
    char path[40];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    if (pm_mat_version_of(file) == PM_MAT_HDF5) {
        pm_walk_hdf5(&walk, path);
    } else {
        walk_frames(&walk, file, path);
    }
    return walk.outcome;
}
