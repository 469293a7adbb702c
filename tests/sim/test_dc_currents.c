/* The means of i_dc and i_supply, against the power that the motor takes. */
#include "support/trial.h"

/* At 0.22 electrical radians in a sample, i_dc changes by more than half its mean in each period.
 */
static void run_washer(const char *model, const char *link) {
    trial_run("{'duration': 0.2, 'motor': {'poles': 48, 'resistance': 7.5, 'inductance_d': 0.036, "
              "'inductance_q': 0.04, 'flux_linkage': 0.15}, 'inverter': {'model': '%s', "
              "'dc_voltage': 320, 'switching_frequency': 16e3%s}, 'mechanics': {'imposed_speed': "
              "'1400 rpm'}, 'control': {'controller': {'current_limit': 7}}, 'reference': "
              "{'torque': 1.2}, 'record': {'signals': ['i_dc', 'i_supply']}, 'analysis': {'from': "
              "0.15}}",
              model, link);
}

/* The shaft takes 174.7 W and the copper 89.2 W. The tolerance leaves room for the ripple's loss.
 */
TEST(the_mean_dc_currents_carry_the_shaft_power_and_the_copper_loss) {
    static const char *const links[] = {
        "", ", 'dc_link': {'capacitance': 1e-4}",
        ", 'dc_link': {'capacitance': 1e-4, 'resistance': 0.2}",
        ", 'dc_link': {'capacitance': 1e-4, 'resistance': 0.2, 'inductance': 2e-6}",
        ", 'dc_link': {'capacitance': 1e-4, 'resistance': 0.5, 'inductance': 5e-4}"};
    const double current = (174.7 + 89.2) / 320;
    for (size_t i = 0; i < 2 * PM_COUNT(links); i++) {
        run_washer(i % 2 ? "switching" : "average", links[i / 2]);
        assert_near(trial_metric("i_dc", PM_METRIC_MEAN), current, 0.003);
        assert_near(trial_metric("i_supply", PM_METRIC_MEAN), current, 0.003);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mean_dc_currents_carry_the_shaft_power_and_the_copper_loss),
    };
    return cmocka_run_group_tests(tests, NULL, trial_end);
}
