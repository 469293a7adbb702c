#include "io/table_arrays.h"

#include <math.h>
#include <string.h>

#include "io/limits.h"
#include "io/mat_file.h"
#include "io/octave_text.h"
#include "io/table_rows.h"
#include "io/time_names.h"

enum { WIDEST_SPLIT = 16, MOST_NAMED = 8 /* of the variables that were passed over */ };

/* Of the array `index`: all of it, or the `count` values from `first` on that are `step` apart. */
typedef struct {
    size_t index, first, step, count, rank;
    const size_t *dims;
} slice;

struct pm_table_arrays {
    pm_mat_file mat;
    slice *slices;
    size_t most_columns;
    const char *passed_over; /* a note, or NULL */
};

static const char *leaf_of(const char *path) {
    const char *const dot = strrchr(path, '.');
    return dot ? dot + 1 : path;
}

static void add_column(pm_table *table, const char *title, slice part) {
    const size_t column = table->layout.column_count++;
    table->arrays->slices[column] = part;
    table->layout.columns[column] = (pm_column){title, leaf_of(title), "", true};
}

/* The longer side counts the rows. */
static void split_matrix(pm_table *table, size_t index, size_t widest) {
    const pm_mat_array *const array = &table->arrays->mat.arrays[index];
    const bool is_wide = array->dims[1] > array->dims[0];
    const size_t width = array->dims[!is_wide];
    if (array->rank != 2 || width > widest ||
        table->layout.column_count + width > table->arrays->most_columns) {
        return;
    }
    for (size_t i = 0; i < width; i++) {
        add_column(table, pm_format(&table->arena, "%s(%zu)", array->path, i + 1),
                   (slice){index, is_wide ? i : i * array->dims[0], is_wide ? width : 1,
                           array->dims[is_wide], 1, &array->dims[is_wide]});
    }
}

static void read_time_base(pm_table *table, const pm_mat_array *scalar) {
    const pm_time_name words = pm_read_time_name(&table->arena, leaf_of(scalar->path));
    const char *const name = pm_format(&table->arena, " %s ", words.rest);
    pm_conversion conversion = {1, 0};
    pm_error ignored;
    if (!isfinite(scalar->scalar) ||
        (*words.unit && !pm_unit_conversion(words.unit, "s", &conversion, &ignored))) {
        return;
    }
    const double value = scalar->scalar * conversion.scale;
    if (value > 0 && strstr(" dt ts tinterval sampletime sampleinterval xinc xincrement ", name)) {
        table->layout.interval = value;
    } else if (value > 0 && strstr(" fs samplerate samplingrate ", name)) {
        table->layout.interval = 1 / value;
    } else if (strstr(" t0 tstart starttime xorg xorigin ", name)) {
        table->layout.start = value;
    }
}

static bool is_field(pm_table *table, const char *path, const char *names) {
    const char *const leaf = leaf_of(path);
    return leaf > path &&
           strstr(names, pm_format(&table->arena, " %s ", pm_fold_name(&table->arena, leaf)));
}

static bool have_same_struct(const char *path, const char *other) {
    const size_t length = (size_t)(leaf_of(path) - path);
    return strncmp(path, other, length) == 0 && !strchr(other + length, '.');
}

/* dSPACE's ControlDesk and Simulink save each channel as a struct of its name, its unit and its
 * values. The first calls its time base X, and leaves that without a name. */
static void name_channels(pm_table *table) {
    const pm_mat_file *const mat = &table->arrays->mat;
    pm_column *const columns = table->layout.columns;
    bool *const is_channel = PM_NEW(&table->arena, bool, table->layout.column_count + 1);
    for (size_t c = 0; c < table->layout.column_count; c++) {
        const char *const path = columns[c].title;
        is_channel[c] = is_field(table, path, " data values value samples ");
        const char *const parent = leaf_of(
            pm_format(&table->arena, "%.*s", (int)(leaf_of(path) - path) - is_channel[c], path));
        if (is_channel[c] && (strcmp(parent, "X") == 0 || pm_starts_with(parent, "X("))) {
            columns[c].name = "time";
        }
    }
    for (const pm_mat_array *text = mat->arrays; text < mat->arrays + mat->count; text++) {
        const bool has_text = text->kind == PM_MAT_TEXT && *text->text;
        const bool is_name = has_text && is_field(table, text->path, " name label signalname ");
        const bool is_unit =
            has_text && is_field(table, text->path, " unit units ") && pm_is_unit(text->text);
        for (size_t c = 0; (is_name || is_unit) && c < table->layout.column_count; c++) {
            const char *const path = columns[c].title;
            if (is_channel[c] && have_same_struct(text->path, path) && is_unit) {
                columns[c].unit = text->text;
            } else if (is_channel[c] && have_same_struct(text->path, path)) {
                pm_name_column(&table->arena, &columns[c], text->text);
                columns[c].title = path;
            }
        }
    }
}

static void note_passed_over(pm_table *table) {
    const pm_mat_file *const mat = &table->arrays->mat;
    pm_arena *const arena = &table->arena;
    const char *list = "";
    size_t count = 0;
    for (const pm_mat_array *entry = mat->arrays; entry < mat->arrays + mat->count; entry++) {
        if (entry->kind == PM_MAT_PASSED_OVER && count++ < MOST_NAMED) {
            list = pm_append(arena, list, ", ",
                             pm_format(arena, "%.60s (%.40s)", entry->path, entry->text));
        }
    }
    if (count) {
        table->arrays->passed_over = pm_format(
            arena, "passed over %s%s; only plain arrays and structs of them are read", list,
            count > MOST_NAMED ? pm_format(arena, " and %zu more", count - MOST_NAMED) : "");
        pm_table_note(table, table->arrays->passed_over);
    }
}

const char *pm_arrays_explain_missing(pm_table *table, const char *name) {
    pm_arena *const arena = &table->arena;
    for (size_t i = 0; table->arrays && i < table->arrays->mat.count; i++) {
        const pm_mat_array *const entry = &table->arrays->mat.arrays[i];
        if (entry->count <= 1 &&
            (!strcmp(entry->path, name) || !strcmp(leaf_of(entry->path), name))) {
            return pm_format(
                arena, ". %s %s", entry->path,
                entry->kind == PM_MAT_NUMBERS ? "is a single number"
                : entry->kind == PM_MAT_TEXT
                    ? "is a text"
                    : pm_format(arena, "(%s) was passed over; save its numbers as a plain array",
                                entry->text));
        }
    }
    return table->arrays && table->arrays->passed_over
               ? pm_format(arena, ". The reader %s", table->arrays->passed_over)
               : "";
}

bool pm_arrays_open(pm_table *table, pm_error *error) {
    struct pm_table_arrays *const arrays = PM_NEW(&table->arena, struct pm_table_arrays, 1);
    pm_mat_file *const mat = &arrays->mat;
    pm_layout *const layout = &table->layout;
    table->arrays = arrays;
    *mat = (pm_mat_file){.file = fileno(table->text->file), .name = table->name};
    if (!(table->buffer ? pm_octave_read(table, mat, error)
                        : pm_mat_list(&table->arena, mat, error))) {
        return false;
    }
    note_passed_over(table);
    arrays->most_columns = mat->count + PM_MAX_COLUMNS;
    arrays->slices = PM_NEW(&table->arena, slice, arrays->most_columns);
    layout->columns = PM_NEW(&table->arena, pm_column, arrays->most_columns);
    for (size_t i = 0; i < mat->count; i++) {
        const pm_mat_array *const array = &mat->arrays[i];
        if (array->count == 1) {
            read_time_base(table, array);
        } else if (array->count) {
            add_column(table, array->path,
                       (slice){i, 0, 1, array->count, array->rank, array->dims});
        }
    }
    const size_t wholes = layout->column_count;
    if (wholes > PM_MAX_MAT_COLUMNS) {
        return PM_REFUSE(error, "%s: more than the limit of %d vectors and matrices", table->name,
                         PM_MAX_MAT_COLUMNS);
    }
    name_channels(table);
    layout->has_header = wholes != 1 || arrays->slices[0].rank != 2;
    layout->column_count = layout->has_header ? wholes : 0;
    for (size_t i = 0; i < wholes; i++) {
        split_matrix(table, arrays->slices[i].index,
                     layout->has_header ? WIDEST_SPLIT : PM_MAX_COLUMNS);
    }
    if (wholes && !layout->column_count) {
        return PM_REFUSE(error, "%s: more than the limit of %d columns", table->name,
                         PM_MAX_COLUMNS);
    }
    return wholes || PM_REFUSE(error, "%s: has no vectors or matrices of numbers%s", table->name,
                               pm_arrays_explain_missing(table, ""));
}

bool pm_arrays_are_siblings(const pm_table *table, const pm_column *one, const pm_column *other) {
    return table->arrays && have_same_struct(one->title, other->title);
}

const char *pm_arrays_field_name(const pm_table *table, const pm_column *column) {
    return table->arrays ? leaf_of(column->title) : column->name;
}

bool pm_arrays_are_as_long(const pm_table *table, const pm_column *one, const pm_column *other) {
    const pm_column *const columns = table->layout.columns;
    return table->arrays && table->arrays->slices[one - columns].count ==
                                table->arrays->slices[other - columns].count;
}

static const double *values_of(const pm_table *table, const slice *part) {
    return table->arrays->mat.arrays[part->index].values + part->first;
}

static bool load(pm_table *table, int column, pm_error *error) {
    const slice *const part = &table->arrays->slices[column];
    return part->count <= table->most_rows
               ? pm_mat_load(&table->arena, &table->arrays->mat, part->index, error)
               : PM_REFUSE(error, "%s: %s has more than the limit of %zu rows", table->name,
                           table->layout.columns[column].title, table->most_rows);
}

bool pm_arrays_study_first_column(pm_table *table, pm_error *error) {
    pm_layout *const layout = &table->layout;
    if (layout->has_header) {
        return true; /* the order of a file's variables means nothing */
    }
    if (!load(table, 0, error)) {
        return false;
    }
    const slice *const part = &table->arrays->slices[0];
    const double *const values = values_of(table, part);
    layout->first_value = values[0];
    layout->starts_with_index = values[0] == 0 || values[0] == 1;
    layout->starts_rising = values[(part->count - 1) * part->step] > values[0];
    for (size_t i = 1; i < part->count; i++) {
        const double rise = values[i * part->step] - values[(i - 1) * part->step];
        layout->starts_with_index &= rise == 1;
        layout->starts_rising &= rise >= 0;
    }
    return true;
}

bool pm_arrays_is_part(const pm_table *table, size_t column) {
    const slice *const part = table->arrays ? &table->arrays->slices[column] : NULL;
    return part && part->count < table->arrays->mat.arrays[part->index].count;
}

bool pm_arrays_can_label(const pm_table *table, int column, int other) {
    const slice *const part = &table->arrays->slices[column];
    const slice *const whole = &table->arrays->slices[other];
    bool is_axis = false;
    for (size_t k = 0; whole->rank > 2 && k < whole->rank; k++) {
        is_axis |= whole->dims[k] == part->count;
    }
    return is_axis || part->count == whole->count;
}

/* The values of one selection, and how far a step along each dimension of the rows moves in them.
 */
typedef struct {
    const double *values;
    size_t steps[PM_MAT_RANK];
} cursor;

/* Lays each dimension of `part` along one of `shape` that is as long. `taken` marks those that have
 * an axis. */
static bool align(pm_table *table, const slice *part, const slice *shape, bool *taken,
                  cursor *place) {
    size_t step = part->step;
    if (part->rank == 1 && part->count == shape->count) {
        for (size_t k = 0; k < shape->rank; step *= shape->dims[k++]) {
            place->steps[k] = step;
        }
        return true;
    }
    const bool is_axis = part->rank == 1;
    for (size_t i = 0; i < part->rank; step *= part->dims[i++]) {
        size_t fits[PM_MAT_RANK];
        size_t count = 0;
        for (size_t k = 0; k < shape->rank; k++) {
            if (shape->dims[k] == part->dims[i] && !place->steps[k] && !(is_axis && taken[k])) {
                fits[count++] = k;
            }
        }
        if (!count) {
            return false;
        }
        const size_t choices = is_axis ? count : 1;
        const size_t chosen = fits[table->axis_order / table->axis_orders % choices];
        table->axis_orders *= choices;
        taken[chosen] |= is_axis;
        place->steps[chosen] = step;
    }
    return true;
}

static const char *describe(pm_table *table, int column) {
    const slice *const part = &table->arrays->slices[column];
    const char *size = "";
    for (size_t i = 0; i < part->rank; i++) {
        size =
            pm_append(&table->arena, size, " by ", pm_format(&table->arena, "%zu", part->dims[i]));
    }
    return pm_format(&table->arena, "%s (%s)", table->layout.columns[column].title, size);
}

typedef struct {
    const pm_selection *selections;
    size_t count;
    const slice *shape;
    cursor cursors[PM_MAX_SELECTED];
} row_source;

static bool prepare(pm_table *table, row_source *rows, pm_error *error) {
    const slice *const slices = table->arrays->slices;
    int largest = -1;
    for (size_t i = 0; i < rows->count; i++) {
        const int column = rows->selections[i].column;
        if (column >= 0 && (largest < 0 || slices[column].count > slices[largest].count)) {
            largest = column;
        }
    }
    largest = largest < 0 ? 0 : largest;
    rows->shape = &slices[largest];
    if (rows->shape->rank > 1 && !table->is_map) {
        return PM_REFUSE(error, "%s: %s is a matrix; choose one of its columns, as in \"%s(1)\"",
                         table->name, describe(table, largest),
                         table->layout.columns[largest].title);
    }
    bool taken[PM_MAT_RANK] = {0};
    table->axis_orders = 1;
    bool ok = load(table, largest, error);
    for (size_t i = 0; ok && i < rows->count; i++) {
        const int column = rows->selections[i].column;
        if (column >= 0) {
            ok = (align(table, &slices[column], rows->shape, taken, &rows->cursors[i]) ||
                  PM_REFUSE(error, "%s: the sizes of %s and %s do not fit together", table->name,
                            describe(table, column), describe(table, largest))) &&
                 load(table, column, error);
            rows->cursors[i].values = ok ? values_of(table, &slices[column]) : NULL;
        }
    }
    return ok;
}

/* Returns how many of the values are missing. */
static size_t read_row(const row_source *rows, size_t row, double *values) {
    size_t missing = 0;
    for (size_t i = 0; i < rows->count; i++) {
        const cursor *const place = &rows->cursors[i];
        size_t offset = 0;
        for (size_t k = 0, rest = row; k < rows->shape->rank; rest /= rows->shape->dims[k++]) {
            offset += rest % rows->shape->dims[k] * place->steps[k];
        }
        const pm_conversion conversion = rows->selections[i].conversion;
        values[i] = (place->values ? place->values[offset] : (double)row) * conversion.scale +
                    conversion.offset;
        missing += isnan(values[i]) != 0;
    }
    return missing;
}

/* The time, which is selected first, may run on while there is nothing to log. */
static bool is_void(const row_source *rows, size_t row) {
    double values[PM_MAX_SELECTED];
    const size_t missing = read_row(rows, row, values);
    return missing && missing + (isnan(values[0]) ? 0 : 1) == rows->count;
}

bool pm_arrays_scan(pm_table *table, const pm_selection *selections, size_t count,
                    pm_row_handler *handler, void *context, pm_error *error) {
    row_source rows = {.selections = selections, .count = count};
    if (!prepare(table, &rows, error)) {
        return false;
    }
    size_t first = 0, end = rows.shape->count;
    while (table->is_log && first + 1 < end && is_void(&rows, first)) {
        first++;
    }
    while (table->is_log && first + 1 < end && is_void(&rows, end - 1)) {
        end--;
    }
    if (end - first < rows.shape->count) {
        pm_table_note(table, pm_format(&table->arena,
                                       "read rows %zu to %zu only; the others have NaN for values",
                                       first + 1, end));
    }
    for (size_t row = first; row < end; row++) {
        double values[PM_MAX_SELECTED];
        read_row(&rows, row, values);
        for (size_t i = 0; i < count; i++) {
            if (!(fabs(values[i]) < PM_OVERLOAD) && table->takes_garbled_rows) {
                values[i] = NAN;
            } else if (!(fabs(values[i]) < PM_OVERLOAD) && !(table->is_map && isnan(values[i]))) {
                const int column = selections[i].column;
                return PM_REFUSE(error, "%s: element %zu of %s is %g, which is no measurement",
                                 table->name, row + 1,
                                 column < 0 ? "the time" : table->layout.columns[column].title,
                                 values[i]);
            }
        }
        if (!handler(context, values, row + 1, error)) {
            return false;
        }
    }
    return true;
}
