/* MAT files of version 7.3 are HDF5 files. libmatio 1.5 stops at the first function handle in one,
 * as if the file ended there, so they are read with the HDF5 library that it loads. */
#include "io/mat_library.h"

#if __has_include(<hdf5.h>)
#include <hdf5.h>
#include <stdlib.h>
#include <string.h>

#include "base/texts.h"
#include "io/limits.h"

#define FUNCTIONS(X)                \
    X(H5open)                       \
    X(H5Fopen)                      \
    X(H5Literate)                   \
    X(H5Oopen)                      \
    X(H5Oclose)                     \
    X(H5Idec_ref)                   \
    X(H5Iget_type)                  \
    X(H5Aexists)                    \
    X(H5Aopen)                      \
    X(H5Aget_type)                  \
    X(H5Aget_space)                 \
    X(H5Aread)                      \
    X(H5Dget_type)                  \
    X(H5Dget_space)                 \
    X(H5Dread)                      \
    X(H5Rdereference2)              \
    X(H5Sget_simple_extent_dims)    \
    X(H5Sget_simple_extent_npoints) \
    X(H5Tget_class)                 \
    X(H5Tget_size)                  \
    X(H5Tis_variable_str)           \
    X(H5Tcreate)                    \
    X(H5Tinsert)                    \
    X(H5T_NATIVE_DOUBLE_g)          \
    X(H5T_STD_REF_OBJ_g)

static struct { FUNCTIONS(PM_LIBRARY_MEMBER) } library;

enum { CLASS_NAME = 64, READ_ONLY = 0 };

typedef struct {
    hid_t id, type, space;
    hssize_t count;
} attribute;

static attribute open_attribute(hid_t object, const char *name) {
    if (library.H5Aexists(object, name) <= 0) {
        return (attribute){-1, -1, -1, 0};
    }
    const hid_t id = library.H5Aopen(object, name, H5P_DEFAULT);
    const hid_t space = library.H5Aget_space(id);
    return (attribute){id, library.H5Aget_type(id), space,
                       library.H5Sget_simple_extent_npoints(space)};
}

static void close_attribute(attribute open) {
    if (open.id >= 0) {
        library.H5Idec_ref(open.space);
        library.H5Idec_ref(open.type);
        library.H5Idec_ref(open.id);
    }
}

/* -1 if there is none. */
static double number_attribute(hid_t object, const char *name) {
    const attribute open = open_attribute(object, name);
    double value = -1;
    if (open.count == 1) {
        library.H5Aread(open.id, *library.H5T_NATIVE_DOUBLE_g, &value);
    }
    close_attribute(open);
    return value;
}

static void read_class(hid_t object, char name[CLASS_NAME]) {
    const attribute open = open_attribute(object, "MATLAB_class");
    memset(name, 0, CLASS_NAME);
    char *text = NULL;
    if (open.count == 1 && library.H5Tis_variable_str(open.type) > 0) {
        library.H5Aread(open.id, open.type, (void *)&text);
        snprintf(name, CLASS_NAME, "%s", text ? text : "");
    } else if (open.count == 1 && library.H5Tget_size(open.type) < CLASS_NAME) {
        library.H5Aread(open.id, open.type, name);
    } else if (open.count) {
        snprintf(name, CLASS_NAME, "object");
    }
    close_attribute(open);
}

static H5T_class_t type_class(hid_t dataset) {
    const hid_t type = library.H5Dget_type(dataset);
    const H5T_class_t class = library.H5Tget_class(type);
    library.H5Idec_ref(type);
    return class;
}

static bool read_dataset(hid_t dataset, int part, double *values) {
    hid_t type = *library.H5T_NATIVE_DOUBLE_g;
    if (type_class(dataset) == H5T_COMPOUND) {
        type = library.H5Tcreate(H5T_COMPOUND, sizeof *values);
        library.H5Tinsert(type, part ? "imag" : "real", 0, *library.H5T_NATIVE_DOUBLE_g);
    }
    return library.H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
}

static bool read_dense(const pm_mat_source *source, int part, double *values, size_t count) {
    (void)count;
    return read_dataset(*(const hid_t *)source->context, part, values);
}

/* HDF5 lists the fastest dimension last. The count is 0 if `dataset` is none. */
static pm_mat_source measure(const hid_t *dataset) {
    hsize_t dims[PM_MAT_MOST_DIMS];
    const hid_t space = library.H5Dget_space(*dataset);
    const int rank = library.H5Sget_simple_extent_dims(space, dims, NULL);
    library.H5Idec_ref(space);
    pm_mat_source source = {.rank = rank < 0 ? 1 : (size_t)rank,
                            .is_complex = type_class(*dataset) == H5T_COMPOUND,
                            .read = read_dense,
                            .context = dataset};
    for (int i = 0; i < rank; i++) {
        source.dims[i] = dims[rank - 1 - i];
    }
    return source;
}

/* A sparse matrix of zeros lacks all but "jc". */
static bool read_member(pm_arena *arena, hid_t group, const char *name, int part, double **values,
                        size_t *count) {
    hid_t dataset = library.H5Oopen(group, name, H5P_DEFAULT);
    const pm_mat_source source = measure(&dataset);
    *count = pm_mat_count(&source);
    *values = PM_NEW(arena, double, *count + 1);
    return !*count || read_dataset(dataset, part, *values);
}

/* Column c has the entries jc[c] to jc[c + 1] - 1 of `data`, whose rows are in `ir`. */
static bool read_sparse(const pm_mat_source *source, int part, double *values, size_t count) {
    (void)count;
    const hid_t group = *(const hid_t *)source->context;
    pm_arena arena = {0};
    double *jc = NULL, *ir = NULL, *data = NULL;
    size_t starts = 0, rows = 0, entries = 0;
    bool ok = read_member(&arena, group, "jc", 0, &jc, &starts) &&
              read_member(&arena, group, "ir", 0, &ir, &rows) &&
              read_member(&arena, group, "data", part, &data, &entries);
    for (size_t c = 0, k = 0; ok && c + 1 < starts; c++) {
        for (; ok && (double)k < jc[c + 1]; k++) {
            ok = k < rows && k < entries && ir[k] >= 0 && ir[k] < (double)source->dims[0];
            if (ok) {
                values[c * source->dims[0] + (size_t)ir[k]] = data[k];
            }
        }
    }
    pm_arena_free(&arena);
    return ok;
}

static void visit_sparse(pm_mat_walk *walk, hid_t group, const char *path, double rows) {
    hid_t jc = library.H5Oopen(group, "jc", H5P_DEFAULT);
    const hid_t data = library.H5Oopen(group, "data", H5P_DEFAULT);
    const pm_mat_source starts = measure(&jc);
    if (!pm_mat_count(&starts) || rows > UINT32_MAX) {
        pm_walk_pass_over(walk, path, "damaged");
        return;
    }
    const pm_mat_source source = {{(size_t)rows, pm_mat_count(&starts) - 1},
                                  2,
                                  type_class(data) == H5T_COMPOUND,
                                  read_sparse,
                                  &group};
    pm_walk_numbers(walk, path, &source);
}

typedef struct {
    pm_arena arena;
    pm_texts names;
} members;

/* MATLAB keeps the insides of cells and objects under names that start with '#'. */
static herr_t add_member(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    (void)group;
    members *const found = context;
    if (*name != '#' && link->type == H5L_TYPE_HARD) {
        pm_texts_add(&found->arena, &found->names, pm_format(&found->arena, "%s", name));
    }
    return 0;
}

/* HDF5 sorts the names; an attribute has the order in which they were made. */
static void restore_order(hid_t group, members *found) {
    const attribute open = open_attribute(group, "MATLAB_fields");
    const char **const names = found->names.items;
    const size_t count = found->names.count;
    hvl_t *const fields = PM_NEW(&found->arena, hvl_t, count + 1);
    const bool is_read = count && open.count == (hssize_t)count &&
                         library.H5Tget_class(open.type) == H5T_VLEN &&
                         library.H5Aread(open.id, open.type, fields) >= 0;
    for (size_t i = 0; is_read && i < count; i++) {
        for (size_t k = i; k < count; k++) {
            const char *const name = names[k];
            if (strlen(name) == fields[i].len && !memcmp(name, fields[i].p, fields[i].len)) {
                names[k] = names[i];
                names[i] = name;
            }
        }
    }
    close_attribute(open);
}

/* A field of a struct array has no class, and refers to its value in each element. */
static size_t count_references(hid_t field) {
    if (library.H5Iget_type(field) != H5I_DATASET || type_class(field) != H5T_REFERENCE ||
        library.H5Aexists(field, "MATLAB_class") > 0) {
        return 0;
    }
    const pm_mat_source source = measure(&field);
    return pm_mat_count(&source);
}

static void visit(pm_mat_walk *walk, hid_t object, const char *path, int depth);

/* NOLINTNEXTLINE(misc-no-recursion): pm_walk_enters bounds it */
static void visit_fields(pm_mat_walk *walk, hid_t group, const char *path, members *found,
                         size_t elements, int depth) {
    const size_t fields = found->names.count;
    hobj_ref_t *const references = PM_NEW(&found->arena, hobj_ref_t, fields * elements + 1);
    for (size_t i = 0; i < fields * (elements ? elements : 1); i++) {
        const char *const name = found->names.items[i % fields];
        hobj_ref_t *const of_field = references + i % fields * elements;
        if (elements && i < fields) {
            const hid_t field = library.H5Oopen(group, name, H5P_DEFAULT);
            if (count_references(field) == elements) {
                library.H5Dread(field, *library.H5T_STD_REF_OBJ_g, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                of_field);
            }
            library.H5Oclose(field);
        }
        char inner[PM_MAT_PATH];
        if (pm_walk_field(walk, path, i / fields, elements, name, inner)) {
            const hid_t value = elements ? library.H5Rdereference2(group, H5P_DEFAULT, H5R_OBJECT,
                                                                   of_field + i / fields)
                                         : library.H5Oopen(group, name, H5P_DEFAULT);
            visit(walk, value, inner, depth + 1);
            library.H5Oclose(value);
        }
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): pm_walk_enters bounds it */
static void visit_struct(pm_mat_walk *walk, hid_t group, const char *path, int depth) {
    members found = {0};
    if (library.H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, add_member, &found) < 0) {
        pm_walk_finish(walk, PM_MAT_DAMAGED);
    } else if (found.names.count) {
        restore_order(group, &found);
        const hid_t first = library.H5Oopen(group, found.names.items[0], H5P_DEFAULT);
        const size_t elements = *path ? count_references(first) : 0;
        library.H5Oclose(first);
        if (pm_walk_enters(walk, path, elements, found.names.count, depth)) {
            visit_fields(walk, group, path, &found, elements, depth);
        }
    }
    pm_arena_free(&found.arena);
}

/* NOLINTNEXTLINE(misc-no-recursion): pm_walk_enters bounds it */
static void visit(pm_mat_walk *walk, hid_t object, const char *path, int depth) {
    static const char numeric[] = "  double single logical int8 uint8 int16 uint16 int32 uint32 "
                                  "int64 uint64 ";
    if (object < 0) {
        pm_walk_finish(walk, PM_MAT_DAMAGED);
        return;
    }
    if (number_attribute(object, "MATLAB_empty") > 0) {
        return;
    }
    char class[CLASS_NAME], word[CLASS_NAME + 2];
    read_class(object, class);
    snprintf(word, sizeof word, " %s ", class);
    const bool is_group = library.H5Iget_type(object) == H5I_GROUP;
    const double sparse_rows = number_attribute(object, "MATLAB_sparse");
    if (is_group && sparse_rows >= 0) {
        visit_sparse(walk, object, path, sparse_rows);
    } else if (is_group && (!*class || strcmp(class, "struct") == 0)) {
        visit_struct(walk, object, path, depth);
    } else if (!is_group && strcmp(class, "char") == 0) {
        const pm_mat_source source = measure(&object);
        pm_walk_text(walk, path, &source);
    } else if (!is_group && strstr(numeric, word)) {
        const pm_mat_source source = measure(&object);
        pm_walk_numbers(walk, path, &source);
    } else {
        pm_walk_pass_over(walk, path, class);
    }
}

void pm_walk_hdf5(pm_mat_walk *walk, const char *path) {
    bool has_all = true;
#define FIND(name) has_all = PM_FIND_IN_LIBRARY(name) && has_all;
    FUNCTIONS(FIND)
    if (!has_all || library.H5open() < 0) {
        pm_walk_finish(walk, PM_MAT_NO_HDF5);
        return;
    }
    visit_struct(walk, library.H5Fopen(path, READ_ONLY, H5P_DEFAULT), "", -1);
}

#else

void pm_walk_hdf5(pm_mat_walk *walk, const char *path) {
    (void)path;
    pm_walk_finish(walk, PM_MAT_NO_HDF5);
}

#endif
