#include "scenario/checks.h"

/* A window that runs past the end of the run is cut short there. */
static bool check_window(const pm_scenario *scenario, const char *key, double from, double to,
                         pm_error *error) {
    if (from >= scenario->duration) {
        return PM_REFUSE_KEY(scenario, error, key,
                             "the window starts at %g s, but the duration is %g s", from,
                             scenario->duration);
    }
    return fmin(to, scenario->duration) - from >= scenario->control.sample_time * (1 - 1e-6) ||
           PM_REFUSE_KEY(scenario, error, key,
                         "the window from %g to %g s does not hold one control period", from, to);
}

static bool check_expect(pm_scenario *scenario, size_t index, pm_error *error) {
    const pm_expect_spec *const entry = &scenario->expect.items[index];
    const pm_analysis_spec *const analysis = &scenario->analysis;
    const char *const key = pm_format(&scenario->arena, "expect[%zu]", index);
    if ((entry->order == PM_UNSET) == (entry->metric == PM_UNSET)) {
        return PM_REFUSE_KEY(scenario, error, key, "give either an order or a metric");
    }
    return check_window(scenario, key, pm_given(entry->from) ? entry->from : analysis->from,
                        pm_given(entry->to) ? entry->to : analysis->to, error);
}

bool pm_complete_analysis(pm_scenario *scenario, pm_error *error) {
    pm_analysis_spec *const analysis = &scenario->analysis;
    pm_waveform_spec *const waveform = &scenario->record.waveform;
    pm_default(&analysis->to, scenario->duration);
    pm_default_whole(&analysis->between_samples, scenario->inverter.model == PM_INVERTER_SWITCHING);
    if (!check_window(scenario, "analysis.from", analysis->from, analysis->to, error)) {
        return false;
    }
    if (waveform->signals.count &&
        !check_window(scenario, "record.waveform.from", pm_default(&waveform->from, analysis->from),
                      pm_default(&waveform->to, analysis->to), error)) {
        return false;
    }
    for (size_t i = 0; i < scenario->expect.count; i++) {
        if (!check_expect(scenario, i, error)) {
            return false;
        }
    }
    return true;
}
