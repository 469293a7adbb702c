/* Judges from the plant's true state whether the drive has failed. docs/health.md has the rules. */
#ifndef PM_SIM_HEALTH_H
#define PM_SIM_HEALTH_H

#include "design/design.h"
#include "plant/plant.h"
#include "sim/swings.h"

/* rad, electrical. An estimate or a sensor that is off by more is wrong. */
#define PM_LARGE_ANGLE_ERROR 0.45

typedef enum {
    PM_LOST_ROTOR,
    PM_OVER_CURRENT,
    PM_OFF_REFERENCE,
    PM_OSCILLATION,
    PM_TRIPPED,
    PM_OVER_VOLTAGE,
    PM_WRONG_ANGLE,
    PM_UNEQUAL_PHASES,
    PM_FAILURE_COUNT
} pm_failure;

typedef struct {
    double error;               /* rad, at the last look */
    double good_since;          /* s, since when the error has been small; NAN if it is not */
    bool is_held;               /* it has been found since the drive was last enabled */
    double found_at, lost_at;   /* s, the first time of each; NAN if never */
    double lost_speed;          /* rad/s, of the rotor when it was lost */
    double regained_at;         /* s; NAN if it is still lost */
    double late_error, late_at; /* rad and s, the largest error near the end of the run */
} pm_rotor_record;

typedef struct {
    double limit;          /* A; infinite if the controller has none */
    double peak_squared;   /* A^2; it starts at the square of the current that warns */
    double first, peak_at; /* s; NAN while the limit holds */
    double speed;          /* rad/s, at the first */
} pm_current_record;

typedef struct {
    long long ticks;
    uint32_t status;            /* at the first */
    double first, last;         /* s */
    double current, dc_voltage; /* A and V, as read at the first */
} pm_fault_record;

typedef struct {
    double supply, limit;  /* V: the supply's highest, and the link's that warns */
    double next_look;      /* V, above which the link is looked at whatever the tick */
    double rising_since;   /* s, since when it has been above the supply; NAN if it is not */
    double began;          /* s, that time for the first rise past the limit; NAN if none */
    double peak, peak_at;  /* V and s */
    double braking_power;  /* W, the most that the shaft has given */
    double coasting_speed; /* rad/s, the highest with the gates off, up to the peak */
    bool is_from_supply;   /* the supply's current took it past the limit */
    bool has_tripped;      /* a fault had turned the gates off at that speed */
} pm_link_record;

/* The angle in a user's code is not known, but it shows in where that code puts the current. */
typedef struct {
    double first, last,
        watched_at; /* s: the latest time of misaligned current, and the last look */
    double misaligned, driving_away; /* s within that time */
} pm_alignment_record;

/* Of the position sensor that is fed back. Angles are electrical. */
typedef struct {
    double allowed;      /* rad, that its resolution explains */
    double error, speed; /* rad and rad/s, at the largest error */
    double first;        /* s, at which it was first wrong */
    int wrong_looks;
    pm_alignment_record alignment;
} pm_sensor_record;

/* Sums over some ticks. */
typedef struct {
    double ticks, at_current_limit, at_voltage_limit, dc_voltage, speed;
    double steady_voltage; /* V, that the back-EMF and the resistance take */
} pm_limit_tally;

/* A time in which the torque or the current is far from its reference. A torque has only the first
 * member of each pair. The sums are over the looks. */
typedef struct {
    double from, to; /* s */
    double looks, allowed, squared_error;
    pm_pair wanted, error;
    pm_limit_tally limits;
} pm_miss;

typedef struct {
    pm_profile_cursor references[2];
    double floor;       /* the error that is always allowed */
    int good_looks;     /* in a row */
    pm_miss now, found; /* the one under way, and the first that was steady; no looks if none */
} pm_miss_record;

/* Sums over the ticks from `from` to the end. */
typedef struct {
    double from; /* s */
    double error;
    pm_limit_tally limits;
    double low, high; /* of the reference */
} pm_closing_window;

typedef struct {
    pm_profile_cursor reference;
    double floor;              /* the error that is always allowed */
    double value, wanted;      /* at the last look */
    double near_at;            /* s, when the error was last within bounds; NAN if never */
    pm_closing_window last[2]; /* a long one and a short one */
} pm_tracking_record;

enum { PM_SWING_SPEED, PM_SWING_I_Q, PM_SWING_I_D, PM_SWING_U_Q, PM_SWING_U_D, PM_SWING_COUNT };
enum { PM_WATCHED_PROFILES = 8 };

typedef struct {
    double low, high;
} pm_extent;

/* What may force a signal to swing, over its present row of swings. */
typedef struct {
    pm_swings swings;
    pm_extent torque, load, dc_voltage;
} pm_swing_record;

typedef struct {
    pm_swing_record signals[PM_SWING_COUNT];
    pm_profile_cursor profiles[PM_WATCHED_PROFILES];
    double next_point;  /* s, of any of them */
    pm_swings found;    /* the first that was sustained */
    int found_signal;   /* PM_UNSET until then */
    double found_speed; /* rad/s, of the rotor at that time */
} pm_oscillation_record;

typedef struct {
    const pm_design *design;
    const pm_plant *plant;
    const pm_drive *drive;
    const pm_plant_view *view;
    long long last_look, next_look, stride, alert_until; /* ticks */
    bool is_sensorless, is_starting, are_gates_off;
    pm_rotor_record rotor;
    pm_current_record current;
    pm_fault_record faults;
    pm_tracking_record tracking;
    pm_oscillation_record oscillation;
    pm_link_record link;
    pm_sensor_record sensor;
    pm_miss_record miss;
} pm_health;

pm_health pm_health_start(const pm_design *design, const pm_plant *plant, const pm_drive *drive);

/* `gating` is what acts from this tick on. */
void pm_health_look(pm_health *health, long long tick, const pm_gating *gating);

/* Peaks of the current, the DC voltage and the angle's error may last one tick, so these are
 * checked at every tick. All else needs only a look now and then. */
static inline void pm_health_tick(pm_health *health, long long tick, const pm_gating *gating) {
    const pm_pair squares = health->view->current * health->view->current;
    const pm_pair *const rotor = &health->view->rotor;
    const pm_phasor *const believed = &health->drive->measurement.rotor;
    if (tick >= health->next_look || squares[0] + squares[1] > health->current.peak_squared ||
        health->view->link_voltage > health->link.next_look ||
        (health->is_sensorless && (*rotor)[0] * believed->cosine + (*rotor)[1] * believed->sine <
                                      cos(PM_LARGE_ANGLE_ERROR))) {
        pm_health_look(health, tick, gating);
    }
}

/* For each tick whose status is not 0. */
void pm_health_note_fault(pm_health *health, double time, uint32_t status,
                          const pm_drive_input *input);

/* The error beyond which the speed or the position is far from `wanted`. */
double pm_health_allowed_error(const pm_health *health, double wanted);

/* Adds a warning for each failure, and returns them as bits. A run that has not reached its end is
 * not judged on how it ends. */
unsigned pm_health_report(const pm_health *health, pm_arena *arena, pm_texts *warnings);

/* The names of the failures that have their bit set. */
pm_texts pm_failures_named(pm_arena *arena, unsigned failures);

#endif
