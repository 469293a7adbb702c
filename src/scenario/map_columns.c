/* Finds a flux map's columns under the names that people and FEA programs give them. */
#include <string.h>

#include "base/constants.h"
#include "io/table_arrays.h"
#include "io/table_columns.h"
#include "io/table_rows.h"
#include "scenario/map_points.h"

enum {
    I_D,
    I_Q,
    PSI_D,
    PSI_Q,
    CURRENT,
    ANGLE,
    ROTOR_ELEC,
    ROTOR_MECH,
    TORQUE,
    I_A,
    I_B,
    I_C,
    PSI_A,
    PSI_B,
    PSI_C,
    ROLES
};

static const struct {
    const char *key, *unit;
    const char *names; /* as they stand */
    const char *stems; /* folded, and with or without the affixes below */
} roles[ROLES] = {
    {"i_d", "A", "i_d|i_sd|current_d",
     " id isd ids imd i1d currentd dcurrent daxiscurrent idqreal isdqreal "},
    {"i_q", "A", "i_q|i_sq|current_q",
     " iq isq iqs imq i1q currentq qcurrent qaxiscurrent idqimag isdqimag "},
    /* A model from SyR-e holds many arrays of this name, and the first is its flux map. */
    {"psi_d", "Wb", "motorModel.FluxMap_dq.Fd|psi_d|psi_sd|flux_d|lambda_d|flux_linkage_d",
     " psid psisd psids psimd fluxd lambdad lambdasd lamd lamdad fluxlinkaged fd phid dflux "
     "daxisflux daxisfluxlinkage \u03c8d \u03a8d \u03bbd psidqreal psisdqreal "
     "angularfluxlinkaged "},
    {"psi_q", "Wb", "psi_q|psi_sq|flux_q|lambda_q|flux_linkage_q",
     " psiq psisq psiqs psimq fluxq lambdaq lambdasq lamq lamdaq fluxlinkageq fq phiq qflux "
     "qaxisflux qaxisfluxlinkage \u03c8q \u03a8q \u03bbq psidqimag psisdqimag "
     "angularfluxlinkageq "},
    {"current", "A", "",
     " i is ia im i1 iph iphase current statorcurrent phasecurrent statorcurrentphase amplitude "
     "magnitude mag "},
    {"current_angle", "rad", "current_angle|gamma|beta|phase_advance",
     " currentangle gamma beta phaseadvance advance advanceangle currentphase iangle angle phase "
     "phaseangle theta thetai phi \u03b3 \u03b2 "},
    {"angle_elec", "rad",
     "angle_elec|theta_elec|theta_el|theta_e|electrical_angle|Angular_Rotor_Position|"
     "motorModel.FluxMap_dqt.data.th|dqtMap.data.th",
     ""},
    {"angle_mech", "rad", "angle_mech|theta_mech|theta_m|mechanical_angle", ""},
    {"torque", "Nm",
     "Angular_Electromagnetic_Torque|motorModel.FluxMap_dqt.data.T|dqtMap.data.T|torque", ""},
    {"i_a", "A", "i_a|i_u|current_a|current_u", " ia iu isa currenta currentphasea phaseacurrent "},
    {"i_b", "A", "i_b|i_v|current_b|current_v", " ib iv isb currentb currentphaseb phasebcurrent "},
    {"i_c", "A", "i_c|i_w|current_c|current_w", " ic iw isc currentc currentphasec phaseccurrent "},
#define PHASE_FLUX(a, u)                                                                          \
    {                                                                                             \
        "psi_" a, "Wb", "psi_" a "|psi_" u "|flux_" a "|flux_" u "|lambda_" a "|lambda_" u,       \
            " psi" a " psi" u " flux" a " flux" u " lambda" a " fluxlinkage" a " fluxlinkage" u   \
            " fluxlinkagephase" a " fluxphase" a " phase" a "flux phase" a "fluxlinkage \u03c8" a \
            " \u03a8" a " \u03bb" a " "                                                           \
    }
    PHASE_FLUX("a", "u"),
    PHASE_FLUX("b", "v"),
    PHASE_FLUX("c", "w")};

static const char *const affixes[] = {
    "vec", "vector", "axis",      "grid",        "mesh",   "map",   "lut",  "table",
    "tab", "data",   "mat",       "matrix",      "bp",     "ref",   "meas", "mean",
    "avg", "values", "range",     "2d",          "peak",   "pk",    "rms",  "abs",
    "amp", "mag",    "amplitude", "magnitude",   "elec",   "edeg",  "deg",  "rad",
    "wb",  "vs",     "a",         "breakpoints", "points", "array", "list"};

/* How many affixes it takes to turn a stem into `name`, or -1. */
/* NOLINTNEXTLINE(misc-no-recursion): `most` bounds it */
static int count_affixes(const char *stems, const char *name, size_t length, int most) {
    char word[48];
    snprintf(word, sizeof word, " %.*s ", (int)length, name);
    if (length + 3 > sizeof word || strstr(stems, word)) {
        return length + 3 > sizeof word ? -1 : 0;
    }
    for (size_t i = 0; most && i < 2 * PM_COUNT(affixes); i++) {
        const char *const affix = affixes[i / 2];
        const size_t size = strlen(affix);
        const bool is_prefix = i % 2;
        if (size < length && size > is_prefix &&
            !strncmp(is_prefix ? name : name + length - size, affix, size)) {
            const int rest =
                count_affixes(stems, name + (is_prefix ? size : 0), length - size, most - 1);
            if (rest >= 0) {
                return rest + 1;
            }
        }
    }
    return -1;
}

static bool says(pm_table *table, const pm_column *column, const char *word) {
    return strstr(pm_fold_name(&table->arena, column->name), word) ||
           strstr(pm_fold_name(&table->arena, column->unit), word);
}

/* Whether a stem stands at the start or at the end of a name, apart from other words, as in
 * "i_d_grid_k". Those words must not change what the numbers mean. */
static bool has_stem_apart(pm_table *table, const char *stems, const char *name) {
    /* Simulink's tables call their breakpoints "id_index". */
    const char *const others = table->arrays
                                   ? " d pu norm normalized normalised err error std "
                                   : " d pu norm normalized normalised err error std index idx ";
    bool has = false;
    for (const char *at = name; *at; at += *at != '\0') {
        const int length = (int)strcspn(at, "_ ");
        const char *const word =
            pm_fold_name(&table->arena, pm_format(&table->arena, "%.*s", length, at));
        if (*word &&
            strstr(others + (at == name ? 0 : 2), pm_format(&table->arena, " %s ", word))) {
            return false;
        }
        at += length;
        const char *const sides[] = {pm_format(&table->arena, "%.*s", (int)(at - name), name), at};
        for (size_t i = 0; i < PM_COUNT(sides); i++) {
            const char *const side = pm_fold_name(&table->arena, sides[i]);
            has = has || (strlen(side) > 1 && count_affixes(stems, side, strlen(side), 1) >= 0);
        }
    }
    return has;
}

enum { LOOSE = 1, PLAINEST = 10, LONGEST_LOOSE_NAME = 64 };

/* The plainer the name, the higher; peak comes before rms. 0 if it does not fit. */
static int rank_of(pm_table *table, int role, size_t index) {
    const pm_column *const column = &table->layout.columns[index];
    const char *const name = pm_fold_name(&table->arena, column->name);
    if (pm_arrays_is_part(table, index) ||
        (role == ANGLE && count_affixes(" angleelec thetaelec ", name, strlen(name), 1) >= 0)) {
        return 0;
    }
    const int count = count_affixes(roles[role].stems, name, strlen(name), 3);
    if (count >= 0) {
        return PLAINEST - 2 * count - says(table, column, "rms");
    }
    return role <= PSI_Q && strlen(column->name) <= LONGEST_LOOSE_NAME &&
                   has_stem_apart(table, roles[role].stems, column->name)
               ? LOOSE
               : 0;
}

/* The column of the highest rank, or -1. `twin` is one that is as good. */
static int find_by_stem(pm_table *table, int role, int *twin) {
    int found = -1;
    int best = 0;
    for (size_t i = 0; i < table->layout.column_count; i++) {
        const int rank = rank_of(table, role, i);
        const int score = rank > LOOSE && pm_table_is_sibling(table, i) ? rank + PLAINEST : rank;
        *twin = score > best ? -1 : score && score == best ? (int)i : *twin;
        found = score > best ? (int)i : found;
        best = score > best ? score : best;
    }
    return found;
}

static bool has_role(pm_table *table, int role) {
    int twin = -1;
    return pm_table_has(table, roles[role].names, roles[role].unit) ||
           find_by_stem(table, role, &twin) >= 0;
}

static bool find_column(pm_table *table, int role, const char *choice, int *column,
                        pm_error *error) {
    pm_selection selection = {0};
    int twin = -1;
    bool ok = true;
    if (choice) {
        ok = pm_table_choose(table, choice, NULL, &selection, error);
    } else if (!table->layout.has_header && table->layout.column_count == PSI_Q + 1) {
        selection.column = role;
    } else if (!table->layout.has_header) {
        ok = pm_table_find(table, roles[role].key, role + 1, NULL, &selection, error);
    } else if (pm_table_has(table, roles[role].names, roles[role].unit)) {
        ok = pm_table_locate(table, roles[role].names, roles[role].unit, &selection.column, error);
    } else if ((selection.column = find_by_stem(table, role, &twin)) < 0) {
        ok = pm_table_find(table, roles[role].key, 0, NULL, &selection, error);
    } else if (twin >= 0) {
        ok = PM_REFUSE(error, "%s: %s and %s could both be %s", table->name,
                       table->layout.columns[selection.column].title,
                       table->layout.columns[twin].title, roles[role].key);
    }
    *column = selection.column;
    if (!ok && !choice) {
        const pm_error cause = *error;
        return PM_REFUSE(error, "%s; say which it is with flux_map_format.%s", cause.message,
                         roles[role].key);
    }
    return ok;
}

enum { PEAK, RMS, ALL_RMS, POWER_INVARIANT }; /* the choices of amplitude */

/* The column that the user names, or NULL. */
static const char *choice_of(const pm_map_format *format, int role) {
    const char *const choices[ROLES] = {
        format->i_d,     format->i_q,           format->psi_d,      format->psi_q,
        format->current, format->current_angle, format->angle_elec, format->angle_mech,
        format->torque,  format->i_a,           format->i_b,        format->i_c,
        format->psi_a,   format->psi_b,         format->psi_c};
    return choices[role];
}

static bool select_role(pm_arena *arena, pm_table *table, const pm_map_format *format, int role,
                        pm_selection *selection, pm_texts *notes, pm_error *error) {
    const char *const choice = choice_of(format, role);
    int index = 0;
    if (!find_column(table, role, choice, &index, error)) {
        return false;
    }
    const pm_column *const column = &table->layout.columns[index];
    if (!choice && rank_of(table, role, (size_t)index) == LOOSE) {
        pm_texts_add(arena, notes,
                     pm_format(arena, "%s was taken for %s", column->title, roles[role].key));
    }
    const bool says_rms = role < ANGLE && says(table, column, "rms");
    const bool says_peak = says(table, column, "peak") || says(table, column, "pk");
    const bool is_flux = role == PSI_D || role == PSI_Q;
    const int stated = role >= ANGLE || (is_flux && format->amplitude == RMS) ? PM_UNSET
                       : format->amplitude == ALL_RMS                         ? RMS
                                                                              : format->amplitude;
    if (stated != PM_UNSET && (says_rms ? stated != RMS : says_peak && stated == RMS)) {
        return PM_REFUSE(error, "%s: the name of %s contradicts flux_map_format.amplitude",
                         table->name, column->title);
    }
    const char *const unit = pm_format(arena, "%s%s", roles[role].unit, says_rms ? " rms" : "");
    if (!pm_table_choose(table, pm_format(arena, "%d", index + 1), unit, selection, error)) {
        return false;
    }
    selection->conversion.scale *= says_rms || stated == RMS   ? sqrt(2)
                                   : stated == POWER_INVARIANT ? sqrt(2.0 / 3)
                                                               : 1;
    if (says_rms && stated == PM_UNSET) {
        pm_texts_add(
            arena, notes,
            pm_format(arena, "%s is an rms value, and was multiplied by sqrt(2)", column->title));
    } else if (role == CURRENT && !says_peak && stated == PM_UNSET) {
        pm_texts_add(arena, notes,
                     pm_format(arena,
                               "%s was taken as a peak value; state peak or rms with "
                               "flux_map_format.amplitude",
                               column->title));
    }
    return true;
}

/* A MAT file may hold an angle or a torque that belongs to other arrays than the flux `map`. */
static bool has_extra(pm_table *table, int role, int map) {
    if (!table->arrays) {
        return has_role(table, role);
    }
    const pm_column *const last = table->last_selected;
    int column = 0;
    pm_error ignored;
    const bool has = table->layout.has_header &&
                     find_column(table, role, NULL, &column, &ignored) &&
                     pm_arrays_can_label(table, column, map);
    table->last_selected = last;
    return has;
}

/* A sign before the name is the user's word on it, and "none" leaves the column out. */
static bool select_torque(pm_arena *arena, pm_table *table, const pm_map_format *format,
                          pm_map_columns *columns, pm_texts *notes, pm_error *error) {
    const char *const choice = format->torque;
    pm_selection *const chosen = &columns->selections[PM_MAP_TORQUE];
    if (choice ? strcmp(choice, "none") == 0
               : !has_extra(table, TORQUE, columns->selections[PM_MAP_PSI_D].column)) {
        return true;
    }
    pm_map_format unsigned_format = *format;
    columns->has[PM_MAP_TORQUE] = true;
    columns->has_torque_sign = choice && (*choice == '-' || *choice == '+');
    unsigned_format.torque = columns->has_torque_sign ? choice + 1 : choice;
    if (!select_role(arena, table, &unsigned_format, TORQUE, chosen, notes, error)) {
        return false;
    }
    chosen->conversion.scale *= choice && *choice == '-' ? -1 : 1;
    return true;
}

static bool select_rotor(pm_arena *arena, pm_table *table, const pm_map_format *format,
                         pm_map_columns *columns, pm_texts *notes, pm_error *error) {
    const int map = columns->selections[PM_MAP_PSI_D].column;
    const bool has_elec =
        format->angle_elec || (!format->angle_mech && has_extra(table, ROTOR_ELEC, map));
    columns->is_mechanical = !has_elec && (format->angle_mech || has_extra(table, ROTOR_MECH, map));
    if (!has_elec && !columns->is_mechanical) {
        return !(columns->has_phase_currents || columns->has_phase_fluxes) ||
               PM_REFUSE(error,
                         "%s: a map in phase quantities needs the rotor's angle; name its column "
                         "with flux_map_format.angle_elec or angle_mech",
                         table->name);
    }
    pm_selection *const chosen = columns->selections;
    if (!select_role(arena, table, format, has_elec ? ROTOR_ELEC : ROTOR_MECH,
                     &chosen[PM_MAP_ROTOR], notes, error)) {
        return false;
    }
    if (chosen[PM_MAP_ROTOR].column == chosen[1].column) {
        return true; /* it was named as the current's angle */
    }
    columns->has[PM_MAP_ROTOR] = true;
    return select_torque(arena, table, format, columns, notes, error);
}

static bool is_given(pm_table *table, const pm_map_format *format, int role) {
    return choice_of(format, role) || (table->layout.has_header && has_role(table, role));
}

/* Phase c is optional, and with d- and q-axis currents so is the flux of phase b. */
static bool select_fluxes(pm_arena *arena, pm_table *table, const pm_map_format *format,
                          pm_map_columns *columns, pm_texts *notes, pm_error *error) {
    static const int places[] = {PM_MAP_PSI_D, PM_MAP_PSI_Q, PM_MAP_PSI_C};
    const bool has_phases =
        format->psi_a || (!is_given(table, format, PSI_D) && is_given(table, format, PSI_A));
    columns->has_phase_fluxes = has_phases;
    for (int i = 0; i < (has_phases ? 3 : 2); i++) {
        const int role = (has_phases ? PSI_A : PSI_D) + i;
        if (has_phases && i > 0 && !is_given(table, format, role) &&
            !is_given(table, format, PSI_C)) {
            break;
        }
        columns->has[places[i]] = true;
        if (!select_role(arena, table, format, role, &columns->selections[places[i]], notes,
                         error)) {
            return false;
        }
    }
    if (has_phases && columns->has[PM_MAP_PSI_Q] && !columns->has[PM_MAP_PSI_C]) {
        pm_texts_add(arena, notes,
                     "it has no psi_c, so the three fluxes were taken to sum to zero, which is "
                     "wrong if they have a third harmonic");
    }
    return true;
}

static bool select_currents(pm_arena *arena, pm_table *table, const pm_map_format *format,
                            pm_map_columns *columns, pm_texts *notes, pm_error *error) {
    const bool is_named_polar = format->current || format->current_angle;
    const bool has_axes = format->i_q || is_given(table, format, I_D);
    columns->has_phase_currents = format->i_a || format->i_b ||
                                  (!is_named_polar && !has_axes && is_given(table, format, I_A) &&
                                   is_given(table, format, I_B));
    columns->is_polar =
        !columns->has_phase_currents &&
        (is_named_polar || (!has_axes && has_role(table, CURRENT) && has_role(table, ANGLE)));
    columns->has[PM_MAP_I_D] = columns->has[PM_MAP_I_Q] = true;
    columns->has[PM_MAP_I_C] = columns->has_phase_currents && is_given(table, format, I_C);
    if (columns->has_phase_currents && !columns->has[PM_MAP_PSI_Q]) {
        return PM_REFUSE(error, "%s: a map over phase currents needs psi_b beside psi_a",
                         table->name);
    }
    pm_selection *const chosen = columns->selections;
    const int first = columns->has_phase_currents ? I_A : columns->is_polar ? CURRENT : I_D;
    return select_role(arena, table, format, first, &chosen[0], notes, error) &&
           select_role(arena, table, format, first + 1, &chosen[1], notes, error) &&
           (!columns->has[PM_MAP_I_C] ||
            select_role(arena, table, format, I_C, &chosen[PM_MAP_I_C], notes, error));
}

bool pm_choose_map_columns(pm_arena *arena, pm_table *table, const pm_map_format *format,
                           pm_map_columns *columns, pm_texts *notes, pm_error *error) {
    *columns = (pm_map_columns){0};
    const int named_currents = (format->i_d || format->i_q) +
                               (format->current || format->current_angle) +
                               (format->i_a || format->i_b);
    if (format->angle_elec && format->angle_mech) {
        return PM_REFUSE(error, "%s: flux_map_format takes angle_elec or angle_mech, but not both",
                         table->name);
    }
    if (!table->layout.has_header &&
        (table->layout.column_count > PM_MAP_ROTOR || table->layout.lines_above) &&
        !format->psi_d && !format->psi_a) {
        pm_texts_add(arena, notes,
                     "it has no header, so its first four columns were taken for i_d, i_q, psi_d "
                     "and psi_q");
    }
    if (named_currents > 1) {
        return PM_REFUSE(error,
                         "%s: flux_map_format takes i_d and i_q, or current and current_angle, "
                         "or phase currents, but only one of them",
                         table->name);
    }
    /* A flux comes first, as the other arrays are sought in its struct. */
    return select_fluxes(arena, table, format, columns, notes, error) &&
           select_currents(arena, table, format, columns, notes, error) &&
           select_rotor(arena, table, format, columns, notes, error);
}
