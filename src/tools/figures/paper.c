#include "tools/figures/paper.h"

#include <string.h>

#include "scenario/bind.h"
#include "tools/figures/paper_keys.h"

#define REFUSE(paper, key, error, ...) \
    (pm_error_set(error, PM_BAD_INPUT, __VA_ARGS__), pm_paper_blame(paper, key, error))

bool pm_paper_blame(const pm_paper *paper, const char *key, pm_error *error) {
    pm_document_blame(&paper->document, key, error);
    return false;
}

pm_texts pm_shipped_papers(pm_arena *arena) {
    const pm_texts files = pm_find_files(arena, pm_data_path(arena, "figures"), ".json");
    for (size_t i = 0; i < files.count; i++) {
        files.items[i] = pm_stem_of(arena, files.items[i]);
    }
    return files;
}

static const char *text_or(const char *text, const char *fallback) {
    return text ? text : fallback;
}

static bool check_measure(const pm_paper *paper, const pm_paper_measure *measure, pm_error *error) {
    return (measure->scenario || REFUSE(paper, measure->key, error, "needs a scenario")) &&
           (!measure->signal != !measure->note ||
            REFUSE(paper, measure->key, error, "needs a signal, or in a claim a note instead"));
}

static bool complete_curve(pm_paper *paper, const pm_figure_panel *panel, pm_figure_curve *curve,
                           pm_error *error) {
    pm_paper_measure *const source = &curve->source;
    source->scenario = text_or(source->scenario, panel->scenario);
    pm_default(&source->from, panel->from);
    pm_default(&source->to, panel->to);
    if (curve->style != PM_CURVE_BARS) {
        return check_measure(paper, source, error);
    }
    if (!curve->scenarios.count || curve->scenarios.count != panel->ticks.count) {
        return REFUSE(paper, source->key, error,
                      "bars need one of scenarios for each of the panel's ticks");
    }
    curve->bars = PM_NEW(&paper->arena, pm_paper_measure, curve->scenarios.count);
    for (size_t i = 0; i < curve->scenarios.count; i++) {
        curve->bars[i] = *source;
        curve->bars[i].scenario = curve->scenarios.items[i];
    }
    return check_measure(paper, curve->bars, error);
}

static bool name_figure(pm_paper *paper, size_t index, const char *key, pm_error *error) {
    pm_figure *const figure = &paper->figures.items[index];
    if (!figure->name && figure->number != PM_UNSET) {
        figure->name = pm_format(&paper->arena, "fig%02d", figure->number);
    }
    const char *const name = text_or(figure->name, "");
    if (!*name || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_")]) {
        return REFUSE(paper, key, error, "needs a number, or a name of a-z, 0-9, - and _");
    }
    for (size_t i = 0; i < index; i++) {
        if (strcmp(paper->figures.items[i].name, name) == 0) {
            return REFUSE(paper, key, error, "an earlier figure is also called %s", name);
        }
    }
    return true;
}

/* A curve takes its scenario and window from its panel, and a panel from its figure. */
static bool complete_figure(pm_paper *paper, size_t index, pm_error *error) {
    const pm_figure *const figure = &paper->figures.items[index];
    const char *const key = pm_format(&paper->arena, "figures.%zu", index);
    bool ok = name_figure(paper, index, key, error);
    for (size_t p = 0; ok && p < figure->panels.count; p++) {
        pm_figure_panel *const panel = &figure->panels.items[p];
        panel->scenario = text_or(panel->scenario, figure->scenario);
        panel->time_unit = text_or(panel->time_unit, "s");
        pm_default(&panel->from, figure->from);
        pm_default(&panel->to, figure->to);
        for (size_t c = 0; ok && c < panel->curves.count; c++) {
            pm_figure_curve *const curve = &panel->curves.items[c];
            curve->source.key = pm_format(&paper->arena, "%s.panels.%zu.curves.%zu", key, p, c);
            ok = complete_curve(paper, panel, curve, error);
        }
    }
    return ok;
}

static bool complete_claim(pm_paper *paper, size_t index, pm_error *error) {
    pm_claim *const claim = &paper->claims.items[index];
    const pm_paper_measure *const measure = &claim->measure;
    pm_paper_measure *const over = &claim->over;
    claim->measure.key = pm_format(&paper->arena, "claims.%zu", index);
    claim->unit = text_or(claim->unit, "");
    const char *const over_key = pm_format(&paper->arena, "%s.over", measure->key);
    if (!check_measure(paper, measure, error)) {
        return false;
    }
    if (!pm_document_get(&paper->document, over_key)) {
        return true;
    }
    over->key = over_key;
    over->scenario = text_or(over->scenario, measure->scenario);
    over->signal = text_or(over->signal, measure->signal);
    over->set = over->set.items ? over->set : measure->set;
    if (over->metric == PM_UNSET && over->order == PM_UNSET) {
        over->metric = measure->metric;
        over->order = measure->order;
    }
    pm_default_whole(&over->angle, measure->angle);
    pm_default(&over->from, measure->from);
    pm_default(&over->to, measure->to);
    return check_measure(paper, over, error) &&
           (!claim->per || REFUSE(paper, over_key, error, "give per or over, not both"));
}

static const char *find_manifest(pm_arena *arena, const char *name, pm_error *error) {
    if (pm_ends_with(name, ".json")) {
        return name;
    }
    const pm_texts shipped = pm_shipped_papers(arena);
    const char *known = "";
    for (size_t i = 0; i < shipped.count; i++) {
        if (strcasecmp(shipped.items[i], name) == 0) {
            return pm_data_path(arena, pm_format(arena, "figures/%s.json", shipped.items[i]));
        }
        known = pm_append(arena, known, ", ", shipped.items[i]);
    }
    pm_error_set(error, PM_BAD_INPUT, "no paper is called \"%s\"; give one of %s, or a .json file",
                 name, known);
    return NULL;
}

static const char *scenario_folder(pm_arena *arena, const char *manifest, const char *name) {
    const char *const own = pm_path_beside(arena, manifest, name);
    const char *const shipped = pm_data_path(arena, pm_format(arena, "scenarios/%s", name));
    return pm_absolute_path(arena, !pm_is_folder(own) && pm_is_folder(shipped) ? shipped : own);
}

bool pm_paper_load(pm_paper *paper, const char *name, pm_error *error) {
    *paper = (pm_paper){0};
    const char *const path = find_manifest(&paper->arena, name, error);
    const pm_binder binder = {.document = &paper->document, .arena = &paper->arena, .error = error};
    bool ok = path && pm_document_load_plain(&paper->document, path, error) &&
              pm_bind_section(&binder, paper->document.root, "", pm_paper_keys, paper);
    if (ok) {
        paper->name = pm_stem_of(&paper->arena, path);
        paper->scenarios = scenario_folder(&paper->arena, path, text_or(paper->scenarios, "."));
        ok = paper->name[strspn(paper->name, ".")] ||
             PM_REFUSE(error, "%s: the file's name cannot name a folder", path);
    }
    for (size_t i = 0; ok && i < paper->figures.count; i++) {
        ok = complete_figure(paper, i, error);
    }
    for (size_t i = 0; ok && i < paper->claims.count; i++) {
        ok = complete_claim(paper, i, error);
    }
    return ok;
}

void pm_paper_free(pm_paper *paper) {
    for (size_t i = 0; i < paper->run_arenas.count; i++) {
        pm_arena_free(&paper->run_arenas.items[i]);
    }
    pm_document_free(&paper->document);
    pm_arena_free(&paper->arena);
    *paper = (pm_paper){0};
}
