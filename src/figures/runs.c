#include "figures/runs.h"

#include <string.h>

#include "figures/time_curves.h"
#include "io/json_output.h"
#include "study/study.h"

/* Something that is wanted of a run: a number, or with `curve` a curve. */
typedef struct {
    pm_measure *measure;
    pm_figure_curve *curve;
    size_t run;
} request;

typedef struct {
    pm_paper *paper;
    const pm_catalogue *catalogue;
    PM_LIST_OF(request) requests; /* with NULL items they are only counted */
    size_t runs;
} schedule;

static bool is_same_run(const pm_measure *one, const pm_measure *other) {
    bool same = strcmp(one->scenario, other->scenario) == 0 && one->set.count == other->set.count;
    for (size_t i = 0; same && i < one->set.count; i++) {
        same = strcmp(one->set.items[i], other->set.items[i]) == 0;
    }
    return same;
}

static void ask(schedule *work, pm_measure *measure, pm_figure_curve *curve) {
    request *const requests = work->requests.items;
    const size_t index = work->requests.count++;
    if (!requests) {
        return;
    }
    size_t peer = 0;
    while (peer < index && !is_same_run(requests[peer].measure, measure)) {
        peer++;
    }
    requests[index] = (request){measure, curve, peer < index ? requests[peer].run : work->runs++};
}

static void ask_for_panel(schedule *work, const pm_figure_panel *panel) {
    for (size_t c = 0; c < panel->curves.count; c++) {
        pm_figure_curve *const curve = &panel->curves.items[c];
        for (size_t i = 0; curve->bars && i < curve->scenarios.count; i++) {
            ask(work, &curve->bars[i], NULL);
        }
        if (!curve->bars) {
            ask(work, &curve->source, curve);
        }
    }
}

static void ask_for_all(schedule *work, bool with_figures) {
    const pm_paper *const paper = work->paper;
    work->requests.count = 0;
    for (size_t i = 0; i < paper->claims.count; i++) {
        pm_claim *const claim = &paper->claims.items[i];
        ask(work, &claim->measure, NULL);
        if (claim->over.key) {
            ask(work, &claim->over, NULL);
        }
    }
    for (size_t f = 0; with_figures && f < paper->figures.count; f++) {
        for (size_t p = 0; p < paper->figures.items[f].panels.count; p++) {
            ask_for_panel(work, &paper->figures.items[f].panels.items[p]);
        }
    }
}

/* An entry that always passes, so that the number is found just as `pmsim check` finds it. */
static void add_expect_entry(cJSON *list, const pm_measure *measure) {
    cJSON *const entry = pm_json_append_object(list);
    cJSON_AddStringToObject(entry, "signal", measure->signal);
    pm_json_add_number(entry, "max", 1e300);
    if (measure->metric != PM_UNSET) {
        cJSON_AddStringToObject(entry, "metric", pm_metric_names[measure->metric]);
    }
    if (measure->order != PM_UNSET) {
        pm_json_add_number(entry, "order", measure->order);
    }
    if (measure->angle != PM_UNSET) {
        cJSON_AddStringToObject(entry, "angle", pm_angle_names[measure->angle]);
    }
    if (pm_given(measure->from)) {
        pm_json_add_number(entry, "from", measure->from);
    }
    if (pm_given(measure->to)) {
        pm_json_add_number(entry, "to", measure->to);
    }
}

/* The requests of one run. */
typedef struct {
    const pm_paper *paper;
    PM_LIST_OF(request) requests;
    pm_arena *arena;
    pm_setup setup;
    pm_results results;
} paper_run;

static bool load(paper_run *run, const pm_catalogue *catalogue, pm_error *error) {
    const pm_measure *const first = run->requests.items[0].measure;
    pm_texts settings = {0};
    for (size_t i = 0; i < first->set.count; i++) {
        pm_texts_add(run->arena, &settings, first->set.items[i]);
    }
    cJSON *const expect = cJSON_CreateArray();
    for (size_t i = 0; i < run->requests.count; i++) {
        const request *const wanted = &run->requests.items[i];
        if (!wanted->curve && wanted->measure->signal) {
            add_expect_entry(expect, wanted->measure);
        }
    }
    pm_texts_add(run->arena, &settings, "record.signals=[]");
    pm_texts_add(run->arena, &settings,
                 pm_format(run->arena, "expect=%s", pm_json_print(run->arena, expect)));
    cJSON_Delete(expect);
    const char *const path =
        pm_format(run->arena, "%s/%s.json", run->paper->scenarios, first->scenario);
    return pm_setup_load(&run->setup, path, settings, catalogue, error);
}

static bool take_note(const paper_run *run, pm_measure *measure, pm_error *error) {
    const char *known = "";
    for (size_t i = 0; i < run->setup.notes.count; i++) {
        const pm_design_note *const note = &run->setup.notes.items[i];
        const char *const name = pm_format(run->arena, "%s.%s", note->owner, note->name);
        if (strcmp(name, measure->note) == 0 && (size_t)measure->entry < note->count) {
            measure->value = measure->imaginary ? fabs(note->imaginary[measure->entry])
                                                : note->values[measure->entry];
            measure->unit = pm_format(run->arena, "%s", note->unit);
            return true;
        }
        known = pm_append(run->arena, known, ", ", name);
    }
    return PM_REFUSE(error, "the design has no entry %d of \"%s\"; it has %s", measure->entry,
                     measure->note, known);
}

static bool take_spectrum(const paper_run *run, pm_figure_curve *curve, pm_error *error) {
    const pm_spectrum_result *const spectrum =
        pm_results_spectrum(&run->results, curve->source.signal);
    if (!spectrum) {
        return PM_REFUSE(error, "the scenario's analysis.spectra lack %s", curve->source.signal);
    }
    curve->count = (size_t)spectrum->highest;
    double *const x = PM_NEW(run->arena, double, curve->count);
    double *const y = PM_NEW(run->arena, double, curve->count);
    for (size_t i = 0; i < curve->count; i++) {
        x[i] = (double)i + 1;
        y[i] = spectrum->orders[i + 1].amplitude;
    }
    curve->x = x;
    curve->y = y;
    curve->source.unit = pm_format(run->arena, "%s", spectrum->unit);
    return true;
}

static bool take_results(const paper_run *run, pm_time_curves *over_time, pm_error *error) {
    const pm_verdict *verdict = run->results.verdicts.items;
    for (size_t i = 0; i < run->requests.count; i++) {
        pm_measure *const measure = run->requests.items[i].measure;
        pm_figure_curve *const curve = run->requests.items[i].curve;
        bool ok = true;
        if (curve) {
            ok = curve->style == PM_CURVE_SPECTRUM ? take_spectrum(run, curve, error)
                                                   : pm_time_curves_add(over_time, curve, error);
        } else if (measure->note) {
            ok = take_note(run, measure, error);
        } else {
            measure->value = verdict->value;
            measure->unit = pm_format(run->arena, "%s", verdict->unit);
            verdict++;
        }
        if (!ok) {
            return pm_paper_blame(run->paper, measure->key, error);
        }
    }
    return true;
}

static bool run_job(void *context, size_t index, pm_worker *worker, pm_error *error) {
    const schedule *const work = context;
    paper_run run = {.paper = work->paper, .arena = &work->paper->run_arenas.items[index]};
    run.requests.items = PM_NEW(run.arena, request, work->requests.count);
    for (size_t i = 0; i < work->requests.count; i++) {
        if (work->requests.items[i].run == index) {
            run.requests.items[run.requests.count++] = work->requests.items[i];
        }
    }
    const pm_study_options options = {.on_progress = pm_worker_progress, .context = worker};
    bool ok = load(&run, work->catalogue, error) &&
              pm_study_run(&run.setup, &options, &run.results, error);
    if (ok) {
        pm_time_curves *const over_time =
            pm_time_curves_new(run.arena, &run.setup, run.requests.count);
        ok = take_results(&run, over_time, error) && pm_time_curves_run(over_time, worker, error);
    } else {
        const pm_measure *const first = run.requests.items[0].measure;
        pm_error_prefix(error, "%s: scenario %s", run.paper->document.path, first->scenario);
    }
    pm_results_free(&run.results);
    pm_setup_free(&run.setup);
    return ok;
}

bool pm_paper_run(pm_paper *paper, bool with_figures, const pm_catalogue *catalogue,
                  const pm_parallel_options *options, pm_error *error) {
    schedule work = {.paper = paper, .catalogue = catalogue};
    ask_for_all(&work, with_figures);
    work.requests.items = PM_NEW(&paper->arena, request, work.requests.count);
    ask_for_all(&work, with_figures);
    paper->run_arenas.items = PM_NEW(&paper->arena, pm_arena, work.runs);
    paper->run_arenas.count = work.runs;
    return !work.runs || pm_parallel_run(work.runs, run_job, &work, options, error);
}
