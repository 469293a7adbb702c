#include "io/table_columns.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/constants.h"
#include "base/texts.h"
#include "io/table_arrays.h"
#include "io/table_rows.h"
#include "io/time_names.h"

enum { NOT_FOUND = -1, MOST_LISTED = 40, SIBLING = 4 /* outweighs any closeness */ };

static const char time_names[] = "time|t|timestamp|seconds|second|zeit|temps|tiempo|elapsed_time|"
                                 "timems|timeus|timens|tout";

/* Reads "MS", "ma" or "nm", from a header all in one case, as the unit that must be meant. */
static const char *usual_case(pm_arena *arena, const char *stated, const char *unit) {
    static const char *const units[] = {"s", "A", "V", "H", "Wb", "Nm"};
    for (size_t i = 0; *stated && i < PM_COUNT(units); i++) {
        if (unit ? strcmp(unit, units[i]) != 0 : strlen(stated) < 2 || (i > 0 && *stated != 'M')) {
            continue;
        }
        if (strcasecmp(stated, units[i]) == 0) {
            return units[i];
        }
        const int prefix = tolower((unsigned char)*stated);
        if (strchr("num", prefix) && strcasecmp(stated + 1, units[i]) == 0 &&
            strcmp(stated, "MNm") != 0) {
            return pm_format(arena, "%c%s", prefix, units[i]);
        }
    }
    if (strcasecmp(stated, "Vs") == 0) {
        return "Vs";
    }
    return strcasecmp(stated, "rad/s") == 0 ? "rad/s" : stated;
}

/* The unit at the end of "omega_e_rad_s" or "speed rpm", if it converts to `unit`. */
static const char *unit_suffix(pm_arena *arena, const char *name, const char *unit, size_t *stem) {
    for (const char *at = strpbrk(name, "_ "); at && at - name < 80; at = strpbrk(at + 1, "_ ")) {
        char *const suffix = pm_format(arena, "%.40s", at + 1);
        for (char *joint = suffix; (joint = strchr(joint, '_'));) {
            *joint = '/';
        }
        /* The "a" of "i_a" is a phase. */
        const char *const usual = strlen(suffix) > 1 ? usual_case(arena, suffix, unit) : suffix;
        pm_conversion conversion;
        pm_error ignored;
        if (pm_is_unit(usual) && (unit ? pm_unit_conversion(usual, unit, &conversion, &ignored)
                                       : !strchr(usual, '/') || !strncmp(usual, "rad/", 4))) {
            *stem = (size_t)(at - name);
            return usual;
        }
    }
    return NULL;
}

/* 0 for no match; higher for a closer one. */
static int closeness(pm_arena *arena, const pm_column *column, const char *name, const char *unit) {
    if (strcmp(column->title, name) == 0) {
        return 4;
    }
    const char *const wanted = pm_fold_name(arena, name);
    if (!*wanted) {
        return 0;
    }
    const char *const folded = pm_fold_name(arena, column->name);
    if (strcmp(folded, wanted) == 0 || strcmp(pm_fold_name(arena, column->title), wanted) == 0) {
        return strcmp(column->name, name) == 0 ? 3 : 2;
    }
    if (strncmp(folded, wanted, strlen(wanted)) != 0) {
        return 0; /* spares the slow search for a unit */
    }
    const char *const last = strrchr(column->name, '_');
    size_t stem = last ? (size_t)(last - column->name) : 0;
    const bool in_other_case =
        last && unit && *unit && !strcmp(pm_fold_name(arena, last), pm_fold_name(arena, unit));
    if (!in_other_case && !unit_suffix(arena, column->name, unit, &stem) &&
        !(last && pm_is_unit(last + 1) && strlen(last) > 1)) {
        return 0;
    }
    const char *const bare = pm_format(arena, "%.*s", (int)stem, column->name);
    return strcmp(pm_fold_name(arena, bare), wanted) == 0;
}

bool pm_table_is_sibling(const pm_table *table, size_t column) {
    return table->last_selected &&
           pm_arrays_are_siblings(table, &table->layout.columns[column], table->last_selected);
}

static int search(pm_table *table, const char *name, const char *unit, int *twin) {
    int found = NOT_FOUND;
    int best = 0;
    pm_arena scratch = {0};
    for (size_t i = 0; i < table->layout.column_count; i++) {
        const pm_column *const column = &table->layout.columns[i];
        const pm_column field = {column->title, pm_arrays_field_name(table, column), "", true};
        int close = 0;
        if (!pm_arrays_is_part(table, i) || strchr(name, '(')) {
            close = closeness(&scratch, column, name, unit);
            close = close || field.name == column->name ? close
                                                        : closeness(&scratch, &field, name, unit);
        }
        const int score = close && pm_table_is_sibling(table, i) ? close + SIBLING : close;
        pm_arena_free(&scratch);
        if (score > best) {
            best = score;
            found = (int)i;
            *twin = NOT_FOUND;
        } else if (score && score == best) {
            *twin = (int)i;
        }
    }
    return found;
}

static int search_any(pm_table *table, const char *names, const char *unit, int *twin) {
    int found = NOT_FOUND;
    for (const char *at = names; *at && found == NOT_FOUND; at += *at == '|') {
        const size_t length = strcspn(at, "|");
        found = search(table, pm_format(&table->arena, "%.*s", (int)length, at), unit, twin);
        at += length;
    }
    return found;
}

static int numeric_column(const pm_table *table, int place) {
    for (size_t i = 0; i < table->layout.column_count; i++) {
        if (table->layout.columns[i].is_numeric && --place == 0) {
            return (int)i;
        }
    }
    return NOT_FOUND;
}

static pm_time_name time_name_of(pm_table *table, const pm_column *column) {
    return pm_read_time_name(&table->arena, column->name);
}

/* From the header, a row of units or the name. `unit` is the one wanted, or NULL. */
static const char *stated_unit(pm_table *table, const pm_column *column, const char *unit) {
    pm_arena *const arena = &table->arena;
    const bool wants_time = unit && strcmp(unit, "s") == 0;
    const bool has_unit = *column->unit && strcmp(column->unit, "-") != 0;
    if (has_unit && wants_time && !pm_is_unit(column->unit)) {
        /* Brackets may hold a word such as "millis", or a remark beside a name with a unit. */
        const pm_time_name inside = pm_read_time_name(arena, column->unit);
        const char *const named = *inside.unit ? inside.unit : time_name_of(table, column).unit;
        const bool is_certain = !strpbrk(column->unit, "0123456789/");
        return *named && is_certain ? named : column->unit;
    }
    if (has_unit) {
        return column->unit;
    }
    const pm_time_name name = time_name_of(table, column);
    if (*name.unit && (wants_time ? strcmp(name.unit, "s") != 0 : name.is_clock)) {
        return name.unit;
    }
    size_t stem = 0;
    const char *const suffix = unit_suffix(arena, column->name, unit, &stem);
    pm_conversion conversion;
    pm_error ignored;
    const bool is_named_by_unit = unit && *unit && pm_is_unit(column->name) &&
                                  pm_unit_conversion(column->name, unit, &conversion, &ignored);
    return suffix ? suffix : is_named_by_unit ? column->name : "";
}

static bool select_column(pm_table *table, int index, int twin, const char *unit,
                          pm_selection *selection, pm_error *error) {
    const pm_column *const column = &table->layout.columns[index];
    table->last_selected = column;
    if (twin != NOT_FOUND && table->arrays) {
        return PM_REFUSE(error, "%s: %s and %s both fit; name one of them in full", table->name,
                         column->title, table->layout.columns[twin].title);
    }
    if (twin != NOT_FOUND) {
        return PM_REFUSE(error, "%s: columns %d and %d are both called \"%s\"", table->name,
                         index + 1, twin + 1, column->name);
    }
    const char *stated = stated_unit(table, column, unit);
    *selection = (pm_selection){index, {1, 0}, stated};
    const char *const last = strrchr(column->name, '_');
    if (unit && !*stated && last && strlen(last) > 2 && pm_is_unit(last + 1)) {
        stated = last + 1; /* a unit of the wrong kind, to be refused below */
    }
    if (unit && *stated &&
        !pm_unit_conversion(usual_case(&table->arena, stated, unit), unit, &selection->conversion,
                            error)) {
        pm_error_prefix(error, "%s: column %d (%s)", table->name, index + 1, column->title);
        return false;
    }
    return true;
}

/* The lines above the header may give the unit of a time that has none. */
static bool select_time(pm_table *table, int index, int twin, pm_selection *selection,
                        pm_error *error) {
    pm_column *const column = &table->layout.columns[index];
    if (table->layout.time_unit && !*stated_unit(table, column, "s")) {
        column->unit = table->layout.time_unit;
    }
    if (time_name_of(table, column).has_factor && !*stated_unit(table, column, "s")) {
        pm_table_note(table, pm_format(&table->arena,
                                       "%s was read as seconds, since the number in "
                                       "its name may be the sample time",
                                       column->title));
    }
    return select_column(table, index, twin, "s", selection, error);
}

static bool refuse_missing(pm_table *table, const char *name, int length, pm_error *error) {
    const char *titles = "";
    for (size_t i = 0;
         i < table->layout.column_count && i < MOST_LISTED && !pm_arrays_is_part(table, i); i++) {
        const pm_column *const column = &table->layout.columns[i];
        const bool has_label = pm_arrays_field_name(table, column) != column->name;
        titles = pm_append(&table->arena, titles, ", ", has_label ? column->name : column->title);
    }
    const bool has_more = strlen(titles) > 600 || (table->layout.column_count > MOST_LISTED &&
                                                   !pm_arrays_is_part(table, MOST_LISTED));
    if (!table->layout.has_header) {
        titles = pm_format(&table->arena, "no header and %zu columns", table->layout.column_count);
    }
    return PM_REFUSE(
        error, "%s: no column \"%.*s\"; the file has %.600s%s%s", table->name, length, name, titles,
        has_more ? "..." : "",
        pm_arrays_explain_missing(table, pm_format(&table->arena, "%.*s", length, name)));
}

bool pm_table_has(pm_table *table, const char *names, const char *unit) {
    int twin = NOT_FOUND;
    return search_any(table, names, unit, &twin) != NOT_FOUND;
}

bool pm_table_find(pm_table *table, const char *names, int place, const char *unit,
                   pm_selection *selection, pm_error *error) {
    int twin = NOT_FOUND;
    int index = search_any(table, names, unit, &twin);
    /* The order of a MAT file's variables means nothing, so the first must be found by name. */
    const bool has_order = !table->arrays || !table->layout.has_header || table->last_selected;
    if (index == NOT_FOUND && place > 0 && has_order) {
        index = numeric_column(table, place);
    }
    return index == NOT_FOUND ? refuse_missing(table, names, (int)strcspn(names, "|"), error)
                              : select_column(table, index, twin, unit, selection, error);
}

bool pm_table_locate(pm_table *table, const char *names, const char *unit, int *column,
                     pm_error *error) {
    int twin = NOT_FOUND;
    pm_selection ignored;
    *column = search_any(table, names, unit, &twin);
    return *column == NOT_FOUND ? refuse_missing(table, names, (int)strcspn(names, "|"), error)
                                : select_column(table, *column, twin, NULL, &ignored, error);
}

static int search_choice(pm_table *table, const char *choice, const char *unit, int *twin) {
    char *end = NULL;
    const long number = strtol(choice, &end, 10);
    const bool is_place = !*end && number >= 1 && number <= (long)table->layout.column_count;
    return is_place ? (int)number - 1 : search(table, choice, unit, twin);
}

bool pm_table_choose(pm_table *table, const char *choice, const char *unit, pm_selection *selection,
                     pm_error *error) {
    int twin = NOT_FOUND;
    int index = search_choice(table, choice, unit, &twin);
    const char *const bracket = pm_ends_with(choice, "]") ? strrchr(choice, '[') : NULL;
    if (index == NOT_FOUND && bracket) {
        const char *const name = pm_trimmed(&table->arena, choice, (size_t)(bracket - choice));
        const char *const stated = pm_trimmed(&table->arena, bracket + 1, strlen(bracket) - 2);
        index = search_choice(table, name, unit, &twin);
        pm_column *const column = index == NOT_FOUND ? NULL : &table->layout.columns[index];
        if (column && *column->unit && strcmp(column->unit, stated) != 0) {
            return PM_REFUSE(error, "%s: \"%s\" contradicts the file, which says %s", table->name,
                             choice, column->unit);
        }
        if (column) {
            column->unit = stated;
        }
    }
    if (index == NOT_FOUND) {
        return refuse_missing(table, choice, (int)strlen(choice), error);
    }
    return unit && strcmp(unit, "s") == 0
               ? select_time(table, index, twin, selection, error)
               : select_column(table, index, twin, unit, selection, error);
}

static bool has_time_unit(pm_table *table, int index) {
    const char *const stated = stated_unit(table, &table->layout.columns[index], "s");
    pm_conversion conversion;
    pm_error ignored;
    return *stated &&
           pm_unit_conversion(usual_case(&table->arena, stated, "s"), "s", &conversion, &ignored);
}

/* The first column such as "ms_today" or "Uptime [us]". */
static int search_clock(pm_table *table) {
    int found = NOT_FOUND;
    for (size_t i = 0; i < table->layout.column_count; i++) {
        const pm_column *const column = &table->layout.columns[i];
        const bool is_better = found == NOT_FOUND || (pm_table_is_sibling(table, i) &&
                                                      !pm_table_is_sibling(table, (size_t)found));
        if (is_better && column->is_numeric && time_name_of(table, column).is_clock &&
            has_time_unit(table, (int)i)) {
            found = (int)i;
        }
    }
    return found;
}

static int search_time(pm_table *table) {
    const pm_layout *const layout = &table->layout;
    int twin = NOT_FOUND; /* some instruments repeat the time beside every channel */
    int index = search_any(table, time_names, "s", &twin);
    /* Of a MAT file's time bases for several sample rates, one fits the signal. */
    const pm_column *const signal = table->arrays ? table->last_selected : NULL;
    for (int i = twin;
         signal && i > index && !pm_arrays_are_as_long(table, &layout->columns[index], signal);
         i--) {
        if (!strcmp(layout->columns[i].name, layout->columns[index].name) &&
            pm_arrays_are_as_long(table, &layout->columns[i], signal)) {
            index = i;
        }
    }
    const int clock = search_clock(table);
    if (index == NOT_FOUND) {
        const int first = table->arrays ? NOT_FOUND : numeric_column(table, 1);
        const bool first_is_time =
            first != NOT_FOUND && layout->starts_rising && has_time_unit(table, first);
        return first_is_time ? first : clock;
    }
    const pm_column *const column = &layout->columns[index];
    const bool counts_samples = *column->unit && !pm_is_unit(column->unit) &&
                                layout->starts_with_index && !has_time_unit(table, index);
    const bool is_usable = column->is_numeric && !counts_samples;
    /* Beside a clock, "T" is a torque or a temperature. */
    const bool is_doubtful = strcmp(column->name, "T") == 0 && !has_time_unit(table, index);
    if (clock != NOT_FOUND && (!is_usable || is_doubtful)) {
        return clock;
    }
    return is_usable || layout->interval == 0 ? index : NOT_FOUND;
}

bool pm_table_find_time(pm_table *table, pm_selection *selection, pm_error *error) {
    const pm_layout *const layout = &table->layout;
    const int named = search_time(table);
    if (named != NOT_FOUND) {
        return select_time(table, named, NOT_FOUND, selection, error);
    }
    if (table->arrays && !pm_arrays_study_first_column(table, error)) {
        return false;
    }
    const int first = numeric_column(table, 1);
    pm_error ignored;
    const bool takes_seconds = select_column(table, first, NOT_FOUND, "s", selection, &ignored);
    table->last_selected = NULL;
    /* A unit inside a name, as in the voltage "us_alpha", needs values that rise. */
    size_t stem = 0;
    const pm_column *const column = &layout->columns[first];
    const bool is_plain_unit = *column->unit || pm_is_unit(column->name) ||
                               unit_suffix(&table->arena, column->name, "s", &stem);
    if (takes_seconds && *selection->unit && is_plain_unit) {
        return true;
    }
    if (takes_seconds && layout->starts_rising && !layout->starts_with_index &&
        numeric_column(table, 2) != NOT_FOUND) {
        const bool ok = select_time(table, first, NOT_FOUND, selection, error);
        table->last_selected = NULL;
        return ok;
    }
    if (layout->interval > 0) {
        const bool counts_from_one = layout->starts_with_index && layout->first_value == 1;
        *selection = (pm_selection){
            layout->starts_with_index ? first : PM_ROW_NUMBER,
            {layout->interval, layout->start - (counts_from_one ? layout->interval : 0)},
            "s"};
        return true;
    }
    return PM_REFUSE(error, "%s: has no time column, and states no sample interval%s", table->name,
                     pm_arrays_explain_missing(table, ""));
}
