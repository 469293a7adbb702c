#include "tools/sweep/variation.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "io/number_parse.h"
#include "io/unit_parse.h"
#include "io/units.h"
#include "scenario/document.h"

bool pm_read_written(pm_arena *arena, const char *text, pm_written *written) {
    const size_t used = pm_scan_number(text, strlen(text), '.', &written->number);
    written->unit = pm_trimmed(arena, text + used, strlen(text + used));
    pm_unit unit;
    return used && pm_unit_parse(written->unit, &unit);
}

static bool read_quantity(pm_arena *arena, const char *text, size_t length, pm_written *written,
                          pm_error *error) {
    text = pm_trimmed(arena, text, length);
    return pm_read_written(arena, text, written) ||
           PM_REFUSE(error, "\"%.60s\" is not a number with a known unit", text);
}

/* At the commas that lie outside brackets and double quotes. */
static bool split(pm_arena *arena, const char *text, pm_texts *parts, pm_error *error) {
    int depth = 0;
    bool is_quoted = false;
    for (const char *at = text;; at++) {
        if (!*at || (*at == ',' && depth <= 0 && !is_quoted)) {
            pm_texts_add(arena, parts, pm_trimmed(arena, text, (size_t)(at - text)));
            text = at + 1;
            if (!*parts->items[parts->count - 1]) {
                return PM_REFUSE(error, "value %zu is empty", parts->count);
            }
        }
        if (!*at) {
            return (depth <= 0 && !is_quoted) ||
                   PM_REFUSE(error, "a %s is not closed", is_quoted ? "quote" : "bracket");
        }
        if (is_quoted && *at == '\\' && at[1]) {
            at++;
        } else if (*at == '"') {
            is_quoted = !is_quoted;
        } else if (!is_quoted) {
            depth += (strchr("[{(", *at) != NULL) - (strchr("]})", *at) != NULL);
        }
    }
}

/* Puts `other` in the unit of `first`. A bare number beside one with a unit could be SI or share
 * that unit, so only 0 may be bare. */
static bool share_unit(pm_written *first, pm_written *other, bool is_difference, pm_error *error) {
    if (!*first->unit && first->number == 0) {
        first->unit = other->unit;
    }
    pm_conversion conversion = {1, 0};
    if (strcmp(first->unit, other->unit) != 0 && (*other->unit || other->number != 0)) {
        if (!*first->unit || !*other->unit) {
            return PM_REFUSE(error, "write a unit after both numbers, or after neither");
        }
        if (!pm_unit_conversion(other->unit, first->unit, &conversion, error)) {
            return false;
        }
    }
    *other = (pm_written){
        other->number * conversion.scale + (is_difference ? 0 : conversion.offset), first->unit};
    return true;
}

/* `rest` is what follows the range's end: "", ":COUNT" or ":COUNT:log". */
static bool read_count(const char *rest, pm_span *span, pm_error *error) {
    const double from = span->from.number, to = span->to.number;
    double count = fabs(to - from) + 1;
    if (*rest) {
        const size_t used = pm_scan_number(rest + 1, strlen(rest + 1), '.', &count);
        span->is_log = strcmp(rest + 1 + used, ":log") == 0;
        if (!used || (rest[1 + used] && !span->is_log) || count != floor(count) || count < 2) {
            return PM_REFUSE(error, "a range is FROM..TO:COUNT or FROM..TO:COUNT:log, where COUNT "
                                    "is the number of values and at least 2");
        }
    } else if (from != floor(from) || to != floor(to)) {
        return PM_REFUSE(error, "a range whose ends are not whole needs its number of values, as "
                                "in 0.5..2.5:5");
    }
    if (count > PM_MAX_CASES) {
        return PM_REFUSE(error, "more values than the limit of %d cases", PM_MAX_CASES);
    }
    span->count = (size_t)count;
    return !span->is_log || (to / from > 0 && isfinite(to / from)) ||
           PM_REFUSE(error, "a logarithmic range cannot reach or cross 0");
}

static bool read_span(pm_arena *arena, const char *text, pm_span *span, pm_error *error) {
    double ignored = 0;
    const bool is_numeric = pm_scan_number(text, strlen(text), '.', &ignored) > 0;
    const char *const dots = strstr(text, "..");
    *span = (pm_span){.text = text, .count = 1};
    if (!is_numeric || (!dots && !strchr(text, ':')) || pm_is_file(text)) {
        return true;
    }
    if (!dots || dots[2] == '.') {
        return PM_REFUSE(error, "\"%.60s\": a range is FROM..TO:COUNT, such as 0..2us:5", text);
    }
    span->text = NULL;
    const size_t length = strcspn(dots + 2, ":");
    return read_quantity(arena, text, (size_t)(dots - text), &span->from, error) &&
           read_quantity(arena, dots + 2, length, &span->to, error) &&
           share_unit(&span->from, &span->to, false, error) &&
           read_count(dots + 2 + length, span, error);
}

static pm_variation_kind kind_of(const char *text) {
    if (pm_starts_with(text, "uniform(")) {
        return PM_UNIFORM;
    }
    return pm_starts_with(text, "normal(") ? PM_NORMAL : PM_LISTED;
}

static bool read_distribution(pm_arena *arena, const char *text, pm_variation *variation,
                              pm_error *error) {
    const char *const inside = strchr(text, '(') + 1;
    pm_texts parts = {0};
    if (!pm_ends_with(text, ")") ||
        !split(arena, pm_trimmed(arena, inside, strlen(inside) - 1), &parts, error) ||
        parts.count > 2) {
        return PM_REFUSE(error, "expected uniform(WIDTH), uniform(LOW,HIGH), normal(SIGMA) or "
                                "normal(MEAN,SIGMA)");
    }
    pm_written *const centre = &variation->centre, *const width = &variation->width;
    const char *const last = parts.items[parts.count - 1];
    const bool is_interval = parts.count == 2 && variation->kind == PM_UNIFORM;
    *centre = (pm_written){NAN, ""};
    if (!read_quantity(arena, last, strlen(last), width, error)) {
        return false;
    }
    const bool is_share = strcmp(width->unit, "%") == 0;
    if (is_interval && is_share) {
        return PM_REFUSE(error, "a tolerance has one width for both sides, as in uniform(5%%)");
    }
    if (parts.count == 2 &&
        (!read_quantity(arena, parts.items[0], strlen(parts.items[0]), centre, error) ||
         (!is_share && !share_unit(centre, width, !is_interval, error)))) {
        return false;
    }
    if (is_interval) {
        width->number = (width->number - centre->number) / 2;
        centre->number += width->number;
    }
    return width->number >= 0 ||
           PM_REFUSE(error, "%s", is_interval ? "LOW is above HIGH" : "the width is negative");
}

static bool read_values(pm_arena *arena, const char *text, pm_variation *variation,
                        pm_error *error) {
    pm_texts parts = {0};
    if (!split(arena, text, &parts, error)) {
        return false;
    }
    variation->spans.items = PM_NEW(arena, pm_span, parts.count);
    for (size_t i = 0; i < parts.count; i++) {
        variation->kind = kind_of(parts.items[i]);
        if (variation->kind != PM_LISTED) {
            variation->count = 1;
            return parts.count == 1 ? read_distribution(arena, parts.items[i], variation, error)
                                    : PM_REFUSE(error, "a distribution cannot be part of a list");
        }
        pm_span *const span = &variation->spans.items[variation->spans.count++];
        if (!read_span(arena, parts.items[i], span, error)) {
            return false;
        }
        variation->count += span->count;
    }
    return true;
}

bool pm_variation_parse(pm_arena *arena, const char *text, pm_variation *variation,
                        pm_error *error) {
    *variation = (pm_variation){.key = pm_setting_key(arena, text)};
    const char *const equals = strchr(text, '=');
    if (!equals || !*variation->key) {
        return PM_REFUSE(error, "--vary %.200s: expected KEY=A,B,C, such as motor.resistance=1,1.2",
                         text);
    }
    if (!read_values(arena, equals + 1, variation, error)) {
        pm_error_prefix(error, "--vary %.200s", variation->key);
        return false;
    }
    return true;
}

const char *pm_variation_value(pm_arena *arena, const pm_variation *variation, size_t place) {
    const pm_span *span = variation->spans.items;
    for (; place >= span->count; span++) {
        place -= span->count;
    }
    if (span->text) {
        return span->text;
    }
    const double from = span->from.number, to = span->to.number;
    const double share = place ? (double)place / (double)(span->count - 1) : 0;
    double value = span->is_log ? from * pow(to / from, share) : from * (1 - share) + to * share;
    if (!span->is_log && fabs(value) < 1e-14 * fmin(fabs(from), fabs(to))) {
        value = 0; /* what rounding left where the range crosses 0 */
    }
    /* Twelve digits hide the rounding of the steps; a large whole number, as a seed, needs all. */
    const int digits = fabs(value) >= 1e11 ? 16 : 12;
    return pm_quantity_text(arena, digits, value, span->from.unit);
}

static const pm_number_key no_number = {.value = NAN};

static pm_number_key in_section(const pm_key *keys, const void *section, char *path);

static pm_number_key quantity(const pm_key *key, double value) {
    const char *const unit = key->unit ? key->unit : "";
    return (pm_number_key){strcmp(unit, PM_UNIT_OF_SIGNAL) == 0 ? NULL : unit, value,
                           key->whole || key->kind == PM_KEY_WHOLE};
}

static pm_number_key in_block(const pm_block *block, char *path) {
    return in_section(block->type->keys, block->tuning, path);
}

static pm_number_key in_list(const pm_key *key, const void *field, char *path) {
    pm_any_list list;
    memcpy(&list, field, sizeof list);
    const char *const step = strsep(&path, ".");
    for (size_t i = 0; step && key->kind == PM_KEY_ESTIMATORS && i < list.count; i++) {
        const pm_block *const block = (const pm_block *)list.items + i;
        if (strcmp(block->name, step) == 0) {
            return in_block(block, path);
        }
    }
    if (!step && pm_key_takes_one_number(key)) {
        return quantity(key, list.count == 1 ? *(const double *)list.items : NAN);
    }
    const size_t index = step ? strtoul(step, NULL, 10) : list.count;
    if (key->kind == PM_KEY_ESTIMATORS || index >= list.count) {
        return no_number;
    }
    return key->kind == PM_KEY_NUMBERS
               ? quantity(key, ((const double *)list.items)[index])
               : in_section(key->keys, (const char *)list.items + index * key->size, path);
}

/* The whole of a constant profile, or "POINT.0" for a time and "POINT.1" for a value. */
static pm_number_key in_profile(const pm_key *key, const pm_profile *profile, const char *path) {
    if (!path) {
        return quantity(key, profile->count == 1 ? profile->value[0] : NAN);
    }
    if (pm_ends_with(path, ".0")) {
        return (pm_number_key){.unit = "s", .value = NAN};
    }
    return pm_ends_with(path, ".1") ? quantity(key, NAN) : no_number;
}

static pm_number_key in_section(const pm_key *keys, const void *section, char *path) {
    const pm_key *const key = path ? pm_key_find(keys, strsep(&path, ".")) : NULL;
    if (!key) {
        return no_number;
    }
    const void *const field = (const char *)section + key->offset;
    switch (key->kind) {
    case PM_KEY_NUMBER:
        return quantity(key, *(const double *)field);
    case PM_KEY_WHOLE:
        return quantity(key, *(const int *)field == PM_UNSET ? NAN : (double)*(const int *)field);
    case PM_KEY_PROFILE:
        return in_profile(key, field, path);
    case PM_KEY_SECTION:
        return in_section(key->keys, field, path);
    case PM_KEY_CONTROLLER:
        return in_block(field, path);
    case PM_KEY_NUMBERS:
    case PM_KEY_LIST:
    case PM_KEY_ESTIMATORS:
        return in_list(key, field, path);
    default:
        return no_number;
    }
}

pm_number_key pm_look_up_number(const pm_scenario *scenario, const char *key) {
    pm_arena scratch = {0};
    pm_number_key found = in_section(pm_scenario_keys, scenario, pm_format(&scratch, "%s", key));
    pm_arena_free(&scratch);
    const cJSON *const written = pm_document_get(&scenario->document, key);
    pm_error ignored;
    if (cJSON_IsNumber(written)) {
        found.value = written->valuedouble;
    } else if (cJSON_IsString(written) &&
               !pm_parse_quantity(written->valuestring, found.unit ? found.unit : "", &found.value,
                                  &ignored)) {
        found.value = NAN;
    }
    return found;
}

/* Within plus and minus 1, or with a standard deviation of 1. */
static double unit_draw(pm_arena *arena, const pm_variation *variation, int seed, size_t sample) {
    const uint64_t hash =
        pm_hash_text(PM_HASH_START, pm_format(arena, "%d %zu %s", seed, sample, variation->key));
    gsl_rng *const generator = gsl_rng_alloc(gsl_rng_mt19937);
    if (!generator) {
        abort(); /* as an arena does */
    }
    gsl_rng_set(generator, (uint32_t)(hash ^ hash >> 32));
    const double value = variation->kind == PM_UNIFORM ? gsl_ran_flat(generator, -1, 1)
                                                       : gsl_ran_gaussian_ziggurat(generator, 1);
    gsl_rng_free(generator);
    return value;
}

/* In the unit of `centre`. */
static bool find_width(const pm_variation *variation, pm_number_key nominal, double centre,
                       double *width, pm_error *error) {
    const pm_written *const written = &variation->width;
    if (!pm_given(centre)) {
        return PM_REFUSE(error, "the scenario has no single number there to vary about; give one "
                                "with --set, or write uniform(LOW,HIGH) or normal(MEAN,SIGMA)");
    }
    if (strcmp(written->unit, "%") == 0) {
        *width = fabs(centre) * written->number / 100;
        return centre != 0 || PM_REFUSE(error, "a percentage of 0 varies nothing; give the width "
                                               "as a quantity");
    }
    pm_conversion conversion = {1, 0};
    const bool ok =
        pm_given(variation->centre.number) || !*written->unit ||
        pm_unit_conversion(written->unit, nominal.unit ? nominal.unit : "", &conversion, error);
    *width = written->number * conversion.scale;
    return ok;
}

const char *pm_draw(pm_arena *arena, const pm_variation *variation, pm_number_key nominal, int seed,
                    size_t sample, pm_error *error) {
    const double centre =
        pm_given(variation->centre.number) ? variation->centre.number : nominal.value;
    double width = 0;
    if (!find_width(variation, nominal, centre, &width, error)) {
        pm_error_prefix(error, "--vary %.200s", variation->key);
        return NULL;
    }
    const double draw = unit_draw(arena, variation, seed, sample);
    if (nominal.is_whole) { /* half a step more at each end makes the ends as likely as the rest */
        const double reach = variation->kind == PM_UNIFORM ? width + 0.5 : width;
        return pm_format(arena, "%.0f", floor(centre + reach * draw + 0.5));
    }
    const char *const unit = variation->centre.unit;
    return pm_quantity_text(arena, 9, centre + width * draw, unit);
}
