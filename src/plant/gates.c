#include "plant/gates.h"

/* The command is high from `rise` to `fall`, both as shares of the period. */
typedef struct {
    double rise, fall;
} pulse;

static pulse pulse_of(double duty, pm_gate_timing timing) {
    if (timing == PM_GATE_FIRST) {
        return (pulse){0, duty};
    }
    return timing == PM_GATE_LAST ? (pulse){1 - duty, 1} : (pulse){(1 - duty) / 2, (1 + duty) / 2};
}

/* Holds the command from one time to another. Its transistor turns on a dead time after the command
 * changed, so never if the command changes back before that. */
PM_INLINE void command(pm_leg_gates *gates, bool high, double from, double to, double dead_time,
                       double **next_edge) {
    if (to <= from) {
        return;
    }
    if (high != gates->high) {
        gates->high = high;
        gates->ready = from + dead_time;
    }
    if (gates->ready < to) {
        *(*next_edge)++ = gates->ready;
        *(*next_edge)++ = to;
    }
}

void pm_plan_gates(pm_leg_gates *gates, const pm_plant_model *model, double duty,
                   pm_gate_timing timing) {
    const double period = model->period;
    const double dead_time = model->inverter.dead_time;
    const pulse high = pulse_of(duty, timing);
    const double rise = high.rise < high.fall ? high.rise * period : period;
    const double fall = high.rise < high.fall ? high.fall * period : period;
    double *upper = gates->upper.times;
    double *lower = gates->lower.times;
    command(gates, false, 0, rise, dead_time, &lower);
    command(gates, true, rise, fall, dead_time, &upper);
    command(gates, false, fall, period, dead_time, &lower);
    *upper = *lower = INFINITY;
    gates->upper.passed = gates->lower.passed = 0;
    gates->ready = pm_greater(gates->ready - period, 0);
}

double pm_pulse_rate(const pm_gating *before, const pm_gating *now, double period) {
    int edges = 0;
    for (int leg = 0; leg < 3; leg++) {
        const pulse last = pulse_of(before->duty[leg], before->timing);
        const pulse next = pulse_of(now->duty[leg], now->timing);
        const bool was_high = last.rise < last.fall && last.fall >= 1;
        const bool pulses = next.rise < next.fall;
        edges += was_high != (pulses && next.rise <= 0);
        edges += pulses ? (next.rise > 0) + (next.fall < 1) : 0;
    }
    return edges / (2 * 3 * period);
}
