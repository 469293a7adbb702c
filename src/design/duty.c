#include "design/block_types.h"
#include "design/design.h"
#include "firmware/control/open_loop.h"
#include "scenario/data_files.h"

typedef struct {
    pm_numbers duty;
    const char *file;
    double modulation_index, frequency;
} duty_tuning;

static const pm_key keys[] = {
    {PM_KEY(duty_tuning, duty, NUMBERS), PM_RANGE(0, 1), .min_count = 3, .max_count = 3,
     .help = "fixed duty cycles of legs a, b and c"},
    {PM_KEY(duty_tuning, file, FILE),
     .help = "CSV of time, duty_a, duty_b and duty_c, with zero-order hold between rows"},
    {PM_KEY(duty_tuning, modulation_index, NUMBER), PM_RANGE(1e-6, 100), PM_OPTIONAL,
     .help = "amplitude of a rotating voltage vector, divided by half the DC-link voltage"},
    {PM_KEY(duty_tuning, frequency, NUMBER), .unit = "Hz", PM_RANGE(-1e6, 1e6),
     .help = "electrical frequency of the rotating voltage vector"},
    {0}};

static bool design_duty(pm_design *design, const pm_block *block, void *parameters,
                        pm_error *error) {
    const duty_tuning *const tuning = block->tuning;
    pm_scenario *const scenario = design->scenario;
    if ((tuning->duty.count > 0) + (tuning->file != NULL) + pm_given(tuning->modulation_index) !=
        1) {
        return PM_REFUSE_BLOCK(design, block, "", error,
                               "give one of duty, file and modulation_index");
    }
    pm_texts notes = {0};
    if (tuning->file &&
        !pm_read_duty_table(&scenario->arena, tuning->file, design->playback, &notes, error)) {
        pm_document_blame(&scenario->document, "control.controller.file", error);
        return false;
    }
    pm_label_notes(&scenario->arena, "control.controller.file", tuning->file, notes,
                   &scenario->notes);
    if (tuning->duty.count) {
        design->playback[0] = (pm_numbers){PM_NEW(&scenario->arena, double, 1), 1};
        for (size_t i = 0; i < 3; i++) {
            design->playback[i + 1] = (pm_numbers){&tuning->duty.items[i], 1};
        }
    }
    *(pm_open_loop_params *)parameters = (pm_open_loop_params){
        pm_given(tuning->modulation_index) ? (float)tuning->modulation_index : 0,
        (uint32_t)llround(ldexp(tuning->frequency * design->sample_time, 32))};
    design->drive.settings.current_rail = 3e38F; /* an open loop does not act on its readings */
    return true;
}

const pm_block_type pm_duty_type = {.name = "duty",
                                    .help = "open-loop control: fixed duty cycles, duty cycles "
                                            "from a file, or a rotating voltage vector",
                                    .keys = keys,
                                    .tuning_size = sizeof(duty_tuning),
                                    .design = design_duty,
                                    PM_FIRMWARE(control, "control", open_loop)};
