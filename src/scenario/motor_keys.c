/* The keys that describe the motor. */
#include "scenario/plant_spec.h"

#define CELSIUS .unit = "degC", PM_RANGE(-273.15, 1000)

static const pm_key flux_harmonic_keys[] = {
    {PM_KEY(pm_harmonic, order, WHOLE), PM_RANGE(2, 999), .required = true,
     .help = "per electrical turn"},
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "Wb", PM_RANGE(-100, 100), .required = true,
     .help = "peak flux linkage"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase of the cosine"},
    {0}};

static const pm_key cogging_term_keys[] = {
    {PM_KEY(pm_harmonic, amplitude, NUMBER), .unit = "Nm", .required = true, .help = "peak torque"},
    {PM_KEY(pm_harmonic, phase, NUMBER), .unit = "rad", .help = "phase of the sine"},
    {0}};

static const pm_key cogging_keys[] = {
    {PM_KEY(pm_cogging_spec, native, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help =
         "entry i, from 1, adds amplitude*sin(i*N*angle_mech + phase), with N = lcm(slots, poles)"},
    {PM_KEY(pm_cogging_spec, additional_rotor, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help = "as native, with N = slots"},
    {PM_KEY(pm_cogging_spec, additional_stator, LIST), PM_HARMONIC_LIST(cogging_term_keys),
     .help = "as native, with N = poles"},
    {PM_KEY(pm_cogging_spec, table, FILE),
     .help = "CSV of the mechanical angle, and the torque or the current that holds the shaft"},
    {PM_KEY(pm_cogging_spec, table_repeats, WHOLE), PM_RANGE(1, 10000), .fallback = 1,
     .help = "times that the table fits into one turn"},
    {PM_KEY(pm_cogging_spec, torque_constant, NUMBER), .unit = "Nm/A", PM_RANGE(-1e6, 1e6),
     PM_COMPUTED("the motor's, if the table holds a current"),
     .help = "the cogging is minus this times the table's holding current"},
    {0}};

static const pm_key emf_harmonic_keys[] = {
    {PM_KEY(pm_emf_harmonic, order, WHOLE), PM_RANGE(2, 999), .required = true,
     .help = "per electrical turn"},
    {PM_KEY(pm_emf_harmonic, percent, NUMBER), .unit = "%", PM_RANGE(-100, 100), .required = true,
     .help = "of the back-EMF's fundamental"},
    {PM_KEY(pm_emf_harmonic, phase, NUMBER), .unit = "rad", .help = "phase of the sine"},
    {0}};

const pm_key pm_motor_keys[] = {
    {PM_KEY(pm_motor_spec, description, TEXT), .help = "what the motor is"},
    {PM_KEY(pm_motor_spec, source, TEXT), .help = "where its data is from"},
    {PM_KEY(pm_motor_spec, pole_pairs, WHOLE), PM_RANGE(1, 500), PM_COMPUTED("half of poles"),
     .help = "half the number of poles"},
    {PM_KEY(pm_motor_spec, resistance, NUMBER), .unit = "ohm", PM_RANGE(0, 1e5),
     PM_COMPUTED("from a datasheet key"), .help = "per phase of the star equivalent"},
    {PM_KEY(pm_motor_spec, inductance_d, NUMBER), .unit = "H", PM_RANGE(1e-9, 100),
     PM_COMPUTED("from a datasheet key; none with flux_map"), .help = "along the magnet"},
    {PM_KEY(pm_motor_spec, inductance_q, NUMBER), .unit = "H", PM_RANGE(1e-9, 100),
     PM_COMPUTED("from a datasheet key; none with flux_map"), .help = "across the magnet"},
    {PM_KEY(pm_motor_spec, flux_linkage, NUMBER), .unit = "Wb", PM_RANGE(0, 1000),
     PM_COMPUTED("from a datasheet key; none with flux_map"),
     .help = "of the magnet, peak per phase"},
    {PM_KEY(pm_motor_spec, slots, WHOLE), PM_RANGE(1, 2000), PM_OPTIONAL,
     .help = "stator slots, for the cogging orders"},
    {PM_KEY(pm_motor_spec, flux_harmonics, LIST), PM_HARMONIC_LIST(flux_harmonic_keys),
     .help = "each adds amplitude*cos(order*angle_elec + phase) to the magnet flux of phase a"},
    {PM_KEY(pm_motor_spec, cogging, SECTION), .keys = cogging_keys,
     .help = "torque on the shaft that depends on its angle alone"},
    {PM_KEY(pm_motor_spec, flux_map, FILE), .shipped = "models/flux_maps",
     .help = "CSV of i_d, i_q, psi_d and psi_q on a grid, in place of the inductances and "
             "flux_linkage"},
    {PM_KEY(pm_motor_spec, winding_temperature, PROFILE), CELSIUS,
     .help = "moves the resistance, unknown to the firmware"},
    {PM_KEY(pm_motor_spec, magnet_temperature, PROFILE), CELSIUS,
     .help = "moves the magnet's flux, unknown to the firmware"},
    {PM_KEY(pm_motor_spec, reference_temperature, NUMBER), CELSIUS, .fallback = 20,
     .help = "at which the motor has its stated resistance and flux"},
    {PM_KEY(pm_motor_spec, resistance_coefficient, NUMBER), .unit = "1/K", PM_RANGE(-0.02, 0.02),
     .fallback = 0.00393, .help = "relative change with temperature; the default is copper's"},
    {PM_KEY(pm_motor_spec, flux_coefficient, NUMBER), .unit = "1/K", PM_RANGE(-0.01, 0.01),
     .fallback = -0.0012,
     .help = "relative change with temperature; the default is typical of NdFeB"},
    {PM_KEY(pm_motor_spec, poles, WHOLE), PM_RANGE(2, 1000), PM_OPTIONAL,
     .help = "twice pole_pairs"},
    {PM_KEY(pm_motor_spec, resistance_line_to_line, NUMBER), .unit = "ohm", PM_RANGE(0, 2e5),
     PM_OPTIONAL, .help = "between two terminals, of a star or a delta"},
    {PM_KEY(pm_motor_spec, inductance_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "between two terminals, for a rotor without saliency"},
    {PM_KEY(pm_motor_spec, inductance_d_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "between two terminals, with the magnet along their field"},
    {PM_KEY(pm_motor_spec, inductance_q_line_to_line, NUMBER), .unit = "H", PM_RANGE(2e-9, 200),
     PM_OPTIONAL, .help = "between two terminals, with the magnet across their field"},
    {PM_KEY(pm_motor_spec, back_emf_line_peak, NUMBER), .unit = "V/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "peak, between two terminals; written with its unit, such as V/krpm"},
    {PM_KEY(pm_motor_spec, back_emf_line_rms, NUMBER), .unit = "V/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "rms, between two terminals; written with its unit"},
    {PM_KEY(pm_motor_spec, back_emf_phase_peak, NUMBER), .unit = "V/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "peak, from a terminal to the star point; written with its unit"},
    {PM_KEY(pm_motor_spec, back_emf_phase_rms, NUMBER), .unit = "V/(rad/s)", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "rms, from a terminal to the star point; written with its unit"},
    {PM_KEY(pm_motor_spec, kv_line_peak, NUMBER), .unit = "(rad/s)/V", PM_RANGE(1e-6, 1e6),
     PM_OPTIONAL,
     .help = "Kv: speed per peak volt between two terminals; written with its unit, rpm/V"},
    {PM_KEY(pm_motor_spec, torque_constant_peak, NUMBER), .unit = "Nm/A", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "per peak ampere of sinusoidal phase current"},
    {PM_KEY(pm_motor_spec, torque_constant_rms, NUMBER), .unit = "Nm/A", PM_RANGE(0, 1e6),
     PM_OPTIONAL, .help = "per rms ampere of sinusoidal phase current"},
    {PM_KEY(pm_motor_spec, back_emf_harmonics, LIST), .keys = emf_harmonic_keys,
     .size = sizeof(pm_emf_harmonic), .max_count = 200,
     .help = "each adds percent/100*sin(order*x + phase) to a phase's back-EMF of sin(x)"},
    {0}};
