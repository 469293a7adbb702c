/* The keys that describe the motor. */
#include "plant/spec.h"
#include "scenario/keys.h"

#define CELSIUS .unit = "degC", PM_RANGE(-273.15, 1000)

static const pm_key flux_harmonic_keys[] = {
    {PM_KEY(pm_harmonic, order, WHOLE), PM_RANGE(2, 999), .required = true,
     .help = "harmonic order, in cycles per electrical revolution"},
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "Wb", PM_RANGE(-100, 100), .required = true,
     .help = "peak flux linkage of the harmonic"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase angle of the cosine term"},
    {0}};

static const pm_key cogging_term_keys[] = {
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "Nm", .required = true,
     .help = "peak cogging torque of the harmonic"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase angle of the sine term"},
    {0}};

static const pm_key cogging_keys[] = {
    {PM_KEY(pm_cogging_spec, native, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help = "native cogging harmonics: entry i, from 1, adds amplitude*sin(i*N*angle_mech + "
             "phase), with N = lcm(slots, poles)"},
    {PM_KEY(pm_cogging_spec, additional_rotor, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help = "cogging from rotor tolerances: entry i, from 1, adds "
             "amplitude*sin(i*slots*angle_mech + phase)"},
    {PM_KEY(pm_cogging_spec, additional_stator, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help = "cogging from stator tolerances: entry i, from 1, adds "
             "amplitude*sin(i*poles*angle_mech + phase)"},
    {PM_KEY(pm_cogging_spec, table, FILE),
     .help = "CSV or MAT file of cogging torque, or of holding current, against mechanical angle; "
             "a raw sweep is averaged"},
    {PM_KEY(pm_cogging_spec, table_columns, TEXTS), .min_count = 2, .max_count = 2,
     .help = "names of the angle and the value in the cogging table, where they are not found"},
    {PM_KEY(pm_cogging_spec, table_repeats, WHOLE), PM_RANGE(1, 10000), .fallback = 1,
     .help = "number of times that the cogging table repeats in one revolution"},
    {PM_KEY(pm_cogging_spec, torque_constant, NUMBER), .unit = "Nm/A", PM_RANGE(-1e6, 1e6),
     PM_COMPUTED("the motor's torque constant, for a table of current"),
     .help = "torque constant for a table of holding current: cogging torque = "
             "-torque_constant*current"},
    {0}};

static const char *const amplitudes[] = {"peak", "rms", "all_rms", "power_invariant", NULL};
static const char *const angle_origins[] = {"d", "q", "-d", "q_towards_d", NULL};

const pm_key pm_map_format_keys[] = {
    {PM_KEY(pm_map_format, i_d, TEXT), .help = "column or MAT variable of the d-axis current"},
    {PM_KEY(pm_map_format, i_q, TEXT), .help = "column or MAT variable of the q-axis current"},
    {PM_KEY(pm_map_format, psi_d, TEXT),
     .help = "column or MAT variable of the d-axis flux linkage"},
    {PM_KEY(pm_map_format, psi_q, TEXT),
     .help = "column or MAT variable of the q-axis flux linkage"},
    {PM_KEY(pm_map_format, current, TEXT),
     .help = "column or MAT variable of a polar map's current magnitude"},
    {PM_KEY(pm_map_format, current_angle, TEXT),
     .help = "column or MAT variable of a polar map's current angle"},
    {PM_KEY(pm_map_format, angle_elec, TEXT),
     .help = "column or MAT variable of the electrical rotor angle"},
    {PM_KEY(pm_map_format, angle_mech, TEXT),
     .help = "column or MAT variable of the mechanical rotor angle"},
    {PM_KEY(pm_map_format, torque, TEXT),
     .help = "column or MAT variable of the torque, in a map over the rotor angle; a minus before "
             "it negates the torque, and none leaves it out"},
    {PM_KEY(pm_map_format, i_a, TEXT), .help = "column or MAT variable of the current of phase a"},
    {PM_KEY(pm_map_format, i_b, TEXT), .help = "column or MAT variable of the current of phase b"},
    {PM_KEY(pm_map_format, i_c, TEXT), .help = "column or MAT variable of the current of phase c"},
    {PM_KEY(pm_map_format, psi_a, TEXT),
     .help = "column or MAT variable of the flux linkage of phase a"},
    {PM_KEY(pm_map_format, psi_b, TEXT),
     .help = "column or MAT variable of the flux linkage of phase b"},
    {PM_KEY(pm_map_format, psi_c, TEXT),
     .help = "column or MAT variable of the flux linkage of phase c"},
    {PM_KEY(pm_map_format, amplitude, CHOICE), .choices = amplitudes,
     PM_COMPUTED("as the column's name or unit says, else peak"),
     .help = "scaling of the map: peak values, rms currents with peak fluxes, rms values of both, "
             "or the power-invariant transform"},
    {PM_KEY(pm_map_format, angle_from, CHOICE), .choices = angle_origins,
     PM_COMPUTED("that with which each flux rises with its own current"),
     .help =
         "axis from which the current angle counts: d and -d count towards +q, q counts towards "
         "-d (phase advance), and q_towards_d towards +d"},
    {0}};

static const pm_key emf_harmonic_keys[] = {
    {PM_KEY(pm_emf_harmonic, order, WHOLE), PM_RANGE(2, 999), .required = true,
     .help = "harmonic order, in cycles per electrical revolution"},
    {PM_KEY(pm_emf_harmonic, percent, NUMBER), .unit = "%", PM_RANGE(-100, 100), .required = true,
     .help = "harmonic amplitude, relative to the fundamental back-EMF"},
    {PM_KEY(pm_emf_harmonic, phase, NUMBER), .unit = "rad", .help = "phase angle of the sine term"},
    {0}};

const pm_key pm_motor_keys[] = {
    {PM_KEY(pm_motor_spec, description, TEXT), .help = "description of the motor"},
    {PM_KEY(pm_motor_spec, source, TEXT), .help = "source of the motor data"},
    {PM_KEY(pm_motor_spec, pole_pairs, WHOLE), PM_RANGE(1, 500), PM_COMPUTED("half of poles"),
     .help = "number of pole pairs"},
    {PM_KEY(pm_motor_spec, resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1e5),
     PM_COMPUTED("from a datasheet key"),
     .help = "stator resistance per phase of the equivalent star (wye)"},
    {PM_KEY(pm_motor_spec, resistance_unbalance, NUMBERS), PM_RANGE(0, 1000), .min_count = 3,
     .max_count = 3, .help = "factors on the resistance of phases a, b and c"},
    {PM_KEY(pm_motor_spec, inductance_d, NUMBER), .unit = "H", PM_RANGE(1e-9, 100),
     PM_COMPUTED("from a datasheet key; none with flux_map"), .help = "d-axis inductance"},
    {PM_KEY(pm_motor_spec, inductance_q, NUMBER), .unit = "H", PM_RANGE(1e-9, 100),
     PM_COMPUTED("from a datasheet key; none with flux_map"), .help = "q-axis inductance"},
    {PM_KEY(pm_motor_spec, flux_linkage, NUMBER), .unit = "Wb", PM_RANGE(0, 1000),
     PM_COMPUTED("from a datasheet key; none with flux_map"),
     .help = "permanent-magnet (PM) flux linkage, peak per phase"},
    {PM_KEY(pm_motor_spec, slots, WHOLE), PM_RANGE(1, 2000), PM_OPTIONAL,
     .help = "number of stator slots, which sets the cogging orders"},
    {PM_KEY(pm_motor_spec, flux_harmonics, LIST), PM_HARMONIC_LIST(flux_harmonic_keys),
     .help = "PM flux harmonics: each adds amplitude*cos(order*angle_elec + phase) to the flux "
             "linkage of phase a"},
    {PM_KEY(pm_motor_spec, cogging, SECTION), .keys = cogging_keys,
     .help = "cogging torque, a function of rotor angle alone"},
    {PM_KEY(pm_motor_spec, flux_map, FILE), .shipped = "models/flux_maps",
     .help = "saturation flux map: CSV or MAT file of i_d, i_q, psi_d and psi_q; replaces the "
             "inductances and flux_linkage"},
    {PM_KEY(pm_motor_spec, flux_map_format, SECTION), .keys = pm_map_format_keys,
     .help = "how to read the flux map, where its file leaves that open"},
    {PM_KEY(pm_motor_spec, flux_map_harmonics, FLAG),
     PM_COMPUTED("true if the map has the column angle_elec"),
     .help = "use the spatial harmonics of a flux map that depends on the rotor angle; false takes "
             "its mean over the angle"},
    {PM_KEY(pm_motor_spec, winding_temperature, PROFILE), CELSIUS,
     .help = "winding temperature; changes the plant's resistance, but not the firmware's model"},
    {PM_KEY(pm_motor_spec, magnet_temperature, PROFILE), CELSIUS,
     .help =
         "magnet temperature; changes the plant's PM flux linkage, but not the firmware's model"},
    {PM_KEY(pm_motor_spec, reference_temperature, NUMBER), CELSIUS, .fallback = 20,
     .help = "temperature at which the resistance and PM flux linkage are specified"},
    {PM_KEY(pm_motor_spec, resistance_coefficient, NUMBER), .unit = "1/K", PM_RANGE(-0.02, 0.02),
     .fallback = 0.00393,
     .help = "temperature coefficient of the resistance; the default is for copper"},
    {PM_KEY(pm_motor_spec, flux_coefficient, NUMBER), .unit = "1/K", PM_RANGE(-0.01, 0.01),
     .fallback = -0.0012,
     .help = "temperature coefficient of the PM flux linkage; the default is typical of NdFeB"},
    {PM_KEY(pm_motor_spec, poles, WHOLE), PM_RANGE(2, 1000), PM_OPTIONAL,
     .help = "number of poles, twice pole_pairs"},
    {PM_KEY(pm_motor_spec, resistance_line_to_line, NUMBER), .unit = "ohm", PM_RANGE(0, 2e5),
     PM_OPTIONAL, .help = "line-to-line resistance of a star or delta winding"},
    {PM_KEY(pm_motor_spec, inductance_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "line-to-line inductance of a non-salient motor"},
    {PM_KEY(pm_motor_spec, inductance_d_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "line-to-line inductance with the d-axis aligned to the winding's field"},
    {PM_KEY(pm_motor_spec, inductance_q_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "line-to-line inductance with the q-axis aligned to the winding's field"},
    {PM_KEY(pm_motor_spec, back_emf_line_peak, NUMBER), .unit = "Vpk(l-l)/(rad/s)",
     PM_RANGE(0, 1e6), PM_OPTIONAL,
     .help = "back-EMF constant Ke, peak line-to-line; needs a unit, such as V/krpm"},
    {PM_KEY(pm_motor_spec, back_emf_line_rms, NUMBER), .unit = "Vrms(l-l)/(rad/s)",
     PM_RANGE(0, 1e6), PM_OPTIONAL, .help = "back-EMF constant Ke, rms line-to-line; needs a unit"},
    {PM_KEY(pm_motor_spec, back_emf_phase_peak, NUMBER), .unit = "Vpk/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "back-EMF constant Ke, peak line-to-neutral; needs a unit"},
    {PM_KEY(pm_motor_spec, back_emf_phase_rms, NUMBER), .unit = "Vrms/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "back-EMF constant Ke, rms line-to-neutral; needs a unit"},
    {PM_KEY(pm_motor_spec, kv_line_peak, NUMBER), .unit = "(rad/s)/V(l-l)", PM_RANGE(1e-6, 1e6),
     PM_OPTIONAL,
     .help = "speed constant Kv, per peak line-to-line volt; needs a unit, such as rpm/V"},
    {PM_KEY(pm_motor_spec, torque_constant_peak, NUMBER), .unit = "Nm/A", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "torque constant Kt, per peak ampere of sinusoidal phase current"},
    {PM_KEY(pm_motor_spec, torque_constant_rms, NUMBER), .unit = "Nm/Arms", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "torque constant Kt, per rms ampere of sinusoidal phase current"},
    {PM_KEY(pm_motor_spec, back_emf_harmonics, LIST), .keys = emf_harmonic_keys,
     .size = sizeof(pm_emf_harmonic), .max_count = 200,
     .help = "back-EMF harmonics: each adds percent/100*sin(order*x + phase) to a phase back-EMF "
             "of sin(x)"},
    {0}};
