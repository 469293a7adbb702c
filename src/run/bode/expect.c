#include "run/bode/expect.h"

#include <string.h>

#include "io/suggest.h"
#include "run/bode/rig.h"
#include "run/evaluate.h"
#include "run/protection.h"

typedef struct {
    pm_bode_request request;
    pm_bode_figure figure;
} margin;

static bool read_entry(const pm_setup *setup, const pm_expect_spec *entry, margin *wanted,
                       pm_error *error) {
    pm_suggestion suggestion = {.typed = entry->signal};
    pm_arena scratch = {0};
    bool is_known = false;
    *wanted = (margin){.request = pm_bode_default_request(setup)};
    wanted->request.at =
        pm_given(entry->to) ? fmin(entry->to, setup->scenario.duration) : wanted->request.at;
    for (pm_bode_loop loop = 0; pm_bode_loops[loop]; loop++) {
        for (pm_bode_figure figure = 0; figure < PM_BODE_FIGURES; figure++) {
            const char *const name = pm_format(&scratch, "bode.%s.%s", pm_bode_loops[loop],
                                               pm_bode_figures[figure].name);
            pm_suggestion_offer(&suggestion, name);
            if (strcmp(name, entry->signal) == 0) {
                wanted->request.loop = loop;
                wanted->figure = figure;
                is_known = true;
            }
        }
    }
    if (!is_known) {
        pm_error_set(error, PM_BAD_INPUT, "no figure of a loop is named \"%.60s\"%s", entry->signal,
                     suggestion.nearest ? suggestion.hint
                                        : "; write it as in \"bode.speed.phase_margin\"");
    }
    pm_arena_free(&scratch);
    return is_known;
}

bool pm_check_margin_entry(const pm_setup *setup, const pm_expect_spec *entry, const char **unit,
                           pm_error *error) {
    margin wanted;
    if (!read_entry(setup, entry, &wanted, error) ||
        !pm_bode_check(setup, &wanted.request, error)) {
        return false;
    }
    *unit = pm_bode_figures[wanted.figure].unit;
    return wanted.figure > PM_PEAK_SENSITIVITY || pm_can_open_loop(setup) ||
           PM_REFUSE(error, "the loop of a controller of your own cannot be opened, so it has no "
                            "margins; bound its bandwidth or peak_gain");
}

static bool is_measured_by(const pm_setup *setup, const pm_verdict *verdict,
                           const pm_bode_request *request, margin *wanted) {
    pm_error ignored;
    return pm_is_margin_entry(verdict->spec) && !request->estimate &&
           read_entry(setup, verdict->spec, wanted, &ignored) &&
           wanted->request.loop == request->loop && wanted->request.at == request->at;
}

/* A gain margin that is only known to be above a value can still meet a lower bound. */
static void judge(pm_verdict *verdict, const pm_bode *bode, pm_bode_figure figure,
                  pm_results *results) {
    verdict->value = bode ? bode->figures[figure] : NAN;
    if (bode && figure == PM_GAIN_MARGIN && bode->least_gain_margin >= verdict->min &&
        !pm_given(verdict->max)) {
        verdict->value = bode->least_gain_margin;
        pm_texts_add(&results->arena, &results->outcome.warnings,
                     pm_format(&results->arena, "%s is only known to be above %.3g dB",
                               verdict->subject, verdict->value));
    }
    verdict->passed = pm_given(verdict->value) && !(verdict->value < verdict->min) &&
                      !(verdict->value > verdict->max);
    results->failed += !verdict->passed;
}

/* The run has given the warnings of the way to the operating point already. */
static void drop_repeats(pm_texts *warnings) {
    size_t kept = 0;
    for (size_t i = 0; i < warnings->count; i++) {
        bool is_new = true;
        for (size_t j = 0; j < kept; j++) {
            is_new &= strcmp(warnings->items[i], warnings->items[j]) != 0;
        }
        warnings->items[kept] = warnings->items[i];
        kept += is_new;
    }
    warnings->count = kept;
}

bool pm_judge_margins(const pm_setup *setup, const pm_run_options *options, pm_results *results,
                      pm_error *error) {
    pm_verdict *const verdicts = results->verdicts.items;
    bool *const is_judged = PM_NEW(&results->arena, bool, results->verdicts.count);
    for (size_t i = 0; i < results->verdicts.count; i++) {
        margin first, other;
        if (is_judged[i] || !pm_is_margin_entry(verdicts[i].spec) ||
            !read_entry(setup, verdicts[i].spec, &first, error)) {
            continue;
        }
        if (!pm_bode_measure(setup, &first.request, options, results, error)) {
            if (pm_starts_with(error->message, "interrupted") ||
                pm_starts_with(error->message, "out of memory")) {
                return false;
            }
            pm_texts_add(&results->arena, &results->outcome.warnings,
                         pm_format(&results->arena, "the %s loop cannot be measured: %s",
                                   pm_bode_loops[first.request.loop], error->message));
        }
        for (size_t j = i; j < results->verdicts.count; j++) {
            if (is_measured_by(setup, &verdicts[j], &first.request, &other)) {
                judge(&verdicts[j], results->bode, other.figure, results);
                is_judged[j] = true;
            }
        }
        results->bode = NULL;
        drop_repeats(&results->outcome.warnings);
    }
    return true;
}

static bool measure_and_judge(const pm_setup *setup, const void *request,
                              const pm_run_options *options, pm_results *results, pm_error *error) {
    const size_t entries = setup->scenario.expect.count;
    const pm_source source = {setup->design->sample_time, setup->scenario.duration,
                              .is_simulated = true};
    pm_texts_add_copies(&results->arena, &results->outcome.warnings, setup->design->warnings);
    pm_plan plan;
    const bool ok = pm_plan_make(&plan, setup, &source, error) &&
                    pm_bode_measure(setup, request, options, results, error);
    results->verdicts.items = PM_NEW(&results->arena, pm_verdict, entries);
    for (size_t i = 0; ok && i < entries; i++) {
        pm_verdict verdict = pm_open_verdict(&plan, i, &results->arena);
        margin wanted;
        if (is_measured_by(setup, &verdict, request, &wanted)) {
            judge(&verdict, results->bode, wanted.figure, results);
            results->verdicts.items[results->verdicts.count++] = verdict;
        }
    }
    pm_plan_free(&plan);
    return ok;
}

bool pm_bode_run(const pm_setup *setup, const pm_bode_request *request,
                 const pm_run_options *options, pm_results *results, pm_error *error) {
    return pm_run_protected(measure_and_judge, setup, request, options, results, error);
}
