/* The top-level keys, and those that say what to solve, record, analyse and expect. */
#include "scenario/scenario.h"

const char *const pm_angle_names[] = {"angle_mech", "angle_elec", "angle_load", NULL};
const char *const pm_metric_names[] = {"mean",     "rms",          "std",         "min",
                                       "max",      "peak_to_peak", "thd",         "max_abs",
                                       "mean_abs", "time_of_min",  "time_of_max", NULL};
static const char *const solver_methods[] = {"fast", "reference", NULL};

static const pm_key solver_keys[] = {
    {PM_KEY(pm_solver_spec, method, CHOICE), .choices = solver_methods,
     .help = "Runge-Kutta steps sized to the motor, or GSL's adaptive eighth-order solver"},
    {PM_KEY(pm_solver_spec, tolerance, NUMBER), PM_RANGE(1e-14, 1e-2), .fallback = 1e-10,
     .help = "relative and absolute error per step of the reference solver"},
    {0}};

static const pm_key waveform_keys[] = {
    {PM_KEY(pm_waveform_spec, signals, TEXTS),
     .help = "true currents, voltages, torques, speeds and angles"},
    {PM_KEY(pm_waveform_spec, from, NUMBER), .unit = "s", PM_NOT_NEGATIVE,
     PM_COMPUTED("analysis.from"), .help = "first time written"},
    {PM_KEY(pm_waveform_spec, to, NUMBER), .unit = "s", PM_NOT_NEGATIVE, PM_COMPUTED("analysis.to"),
     .help = "last time written"},
    {0}};

static const pm_key record_keys[] = {
    {PM_KEY(pm_record_spec, signals, TEXTS),
     .computed = "speed, currents, torque and the estimates",
     .help = "the columns of trace.csv after time; an empty list writes no trace"},
    {PM_KEY(pm_record_spec, every, WHOLE), PM_RANGE(1, 2e9), .fallback = 1,
     .help = "keeps one row in so many; never changes the analysis"},
    {PM_KEY(pm_record_spec, waveform, SECTION), .keys = waveform_keys,
     .help = "writes waveform.csv, with a row at every switching edge and solver step"},
    {0}};

static const pm_key spectrum_keys[] = {
    {PM_KEY(pm_spectrum_spec, signal, TEXT), .required = true, .help = "a signal's name"},
    {PM_KEY(pm_spectrum_spec, orders, WHOLE), PM_RANGE(1, PM_MAX_ORDERS),
     PM_COMPUTED("60, or as many as the sampling allows"), .help = "the highest order"},
    {PM_KEY(pm_spectrum_spec, angle, CHOICE), .choices = pm_angle_names,
     .help = "the angle whose turns the orders count; angle_load is that of the load shaft"},
    {0}};

static const pm_key analysis_keys[] = {
    {PM_KEY(pm_analysis_spec, from, NUMBER), .unit = "s", PM_NOT_NEGATIVE,
     .help = "start of the window for metrics and spectra"},
    {PM_KEY(pm_analysis_spec, to, NUMBER), .unit = "s", PM_NOT_NEGATIVE, PM_COMPUTED("duration"),
     .help = "end of that window"},
    {PM_KEY(pm_analysis_spec, between_samples, FLAG),
     PM_COMPUTED("on with the switching inverter, or if the plant's orders would alias"),
     .help = "analyse true currents, torques and speed as waveforms, not only at the ticks"},
    {PM_KEY(pm_analysis_spec, spectra, LIST), .keys = spectrum_keys,
     .size = sizeof(pm_spectrum_spec), .max_count = 100,
     .help = "order spectra, over the whole turns in the window"},
    {0}};

static const pm_key expect_keys[] = {
    {PM_KEY(pm_expect_spec, signal, TEXT), .required = true, .help = "a signal's name"},
    {PM_KEY(pm_expect_spec, order, WHOLE), PM_RANGE(0, PM_MAX_ORDERS), PM_OPTIONAL,
     .help = "judge the amplitude of this order"},
    {PM_KEY(pm_expect_spec, metric, CHOICE), .choices = pm_metric_names, PM_OPTIONAL,
     .help = "or judge this metric"},
    {PM_KEY(pm_expect_spec, min, NUMBER), PM_RANGE(-1e300, 1e300), PM_OPTIONAL,
     .unit = PM_UNIT_OF_SIGNAL, .help = "least value that passes"},
    {PM_KEY(pm_expect_spec, max, NUMBER), PM_RANGE(-1e300, 1e300), PM_OPTIONAL,
     .unit = PM_UNIT_OF_SIGNAL, .help = "greatest value that passes"},
    {PM_KEY(pm_expect_spec, angle, CHOICE), .choices = pm_angle_names,
     PM_COMPUTED("that of the signal's spectrum, else angle_mech"), .help = "for an order or thd"},
    {PM_KEY(pm_expect_spec, from, NUMBER), .unit = "s", PM_NOT_NEGATIVE,
     PM_COMPUTED("analysis.from"), .help = "start of this entry's own window"},
    {PM_KEY(pm_expect_spec, to, NUMBER), .unit = "s", PM_NOT_NEGATIVE, PM_COMPUTED("analysis.to"),
     .help = "end of this entry's own window"},
    {PM_KEY(pm_expect_spec, claim, TEXT),
     .help = "the fact that the entry stands for, shown in reports"},
    {0}};

/* A baseline holds seven digits of a value and four decimals of a phase. */
#define RELATIVE_RANGE PM_RANGE(1e-6, 100)
#define PHASE_RANGE .unit = "rad", PM_RANGE(1e-4, 7)

static const pm_key tolerance_keys[] = {
    {PM_KEY(pm_tolerance_spec, signal, TEXT), .required = true, .help = "a signal's name"},
    {PM_KEY(pm_tolerance_spec, relative, NUMBER), RELATIVE_RANGE, PM_COMPUTED("baseline.relative"),
     .help = "share by which its orders and metrics may move"},
    {PM_KEY(pm_tolerance_spec, absolute, NUMBER), .unit = PM_UNIT_OF_SIGNAL, PM_NOT_NEGATIVE,
     PM_COMPUTED("baseline.absolute"), .help = "a change this small always passes"},
    {PM_KEY(pm_tolerance_spec, phase, NUMBER), PHASE_RANGE, PM_COMPUTED("baseline.phase"),
     .help = "angle by which its orders may turn"},
    {0}};

static const pm_key baseline_keys[] = {
    {PM_KEY(pm_baseline_spec, relative, NUMBER), RELATIVE_RANGE, .fallback = 0.02,
     .help = "share by which an order or a metric may move"},
    {PM_KEY(pm_baseline_spec, absolute, NUMBER), PM_NOT_NEGATIVE,
     PM_COMPUTED("each value's measured noise floor"),
     .help = "a change this small, in the signal's SI unit, always passes"},
    {PM_KEY(pm_baseline_spec, phase, NUMBER), PHASE_RANGE, .fallback = 0.1,
     .help = "angle by which an order may turn"},
    {PM_KEY(pm_baseline_spec, signals, LIST), .keys = tolerance_keys,
     .size = sizeof(pm_tolerance_spec), .help = "other tolerances for single signals"},
    {0}};

const pm_key pm_scenario_keys[] = {
    {PM_KEY(pm_scenario, format, WHOLE), PM_RANGE(1, 1000), .fallback = PM_SCENARIO_FORMAT,
     .help = "version of the scenario format"},
    {PM_KEY(pm_scenario, title, TEXT), .help = "shown on reports and pictures"},
    {PM_KEY(pm_scenario, description, TEXT), .help = "purpose, sources and assumptions"},
    {PM_KEY(pm_scenario, duration, NUMBER), .unit = "s", PM_RANGE(1e-8, 1e9), .required = true,
     .help = "simulated time"},
    {PM_KEY(pm_scenario, seed, NUMBER), PM_RANGE(0, 9007199254740992.0), .whole = true,
     .fallback = 1, .help = "of all noise; one seed gives the same bytes every time"},
    {PM_KEY(pm_scenario, motor, SECTION), .keys = pm_motor_keys, .shipped = "models/motors",
     .required = true, .help = "the machine"},
    {PM_KEY(pm_scenario, inverter, SECTION), .keys = pm_inverter_keys,
     .shipped = "models/inverters", .required = true, .help = "the power stage"},
    {PM_KEY(pm_scenario, sensors, SECTION), .keys = pm_sensors_keys,
     .help = "what the firmware measures with"},
    {PM_KEY(pm_scenario, mechanics, SECTION), .keys = pm_mechanics_keys, .help = "the shaft"},
    {PM_KEY(pm_scenario, load, SECTION), .keys = pm_load_keys, .help = "what the shaft drives"},
    {PM_KEY(pm_scenario, control, SECTION), .keys = pm_control_keys, .help = "the firmware"},
    {PM_KEY(pm_scenario, reference, SECTION), .keys = pm_reference_keys,
     .help = "what the drive is asked for; which is given selects the loop"},
    {PM_KEY(pm_scenario, solver, SECTION), .keys = solver_keys,
     .help = "how the plant is integrated"},
    {PM_KEY(pm_scenario, record, SECTION), .keys = record_keys,
     .help = "what is written over time"},
    {PM_KEY(pm_scenario, analysis, SECTION), .keys = analysis_keys, .help = "metrics and spectra"},
    {PM_KEY(pm_scenario, expect, LIST), .keys = expect_keys, .size = sizeof(pm_expect_spec),
     .help = "bounds that the run is judged by"},
    {PM_KEY(pm_scenario, baseline, SECTION), .keys = baseline_keys,
     .help = "how far pmsim check lets a run stray from its baseline"},
    {0}};
