/* Each scenario key is declared once, in a table of pm_key. The tables drive parsing, checks,
 * --set, the resolved scenario, the JSON Schema and the reference page. */
#ifndef PM_SCENARIO_KEYS_H
#define PM_SCENARIO_KEYS_H

#include "base/values.h"

/* Beside each kind, the C type of its field. */
typedef enum {
    PM_KEY_NUMBER,     /* double */
    PM_KEY_WHOLE,      /* int */
    PM_KEY_FLAG,       /* int: 0 or 1 */
    PM_KEY_CHOICE,     /* int: the index in `choices` */
    PM_KEY_TEXT,       /* const char * */
    PM_KEY_FILE,       /* const char *: an absolute path */
    PM_KEY_NUMBERS,    /* pm_numbers */
    PM_KEY_TEXTS,      /* pm_texts */
    PM_KEY_PROFILE,    /* pm_profile */
    PM_KEY_SECTION,    /* a struct, described by `keys` */
    PM_KEY_LIST,       /* PM_LIST_OF(a struct of `size` bytes, described by `keys`) */
    PM_KEY_CONTROLLER, /* pm_block */
    PM_KEY_ESTIMATORS, /* PM_LIST_OF(pm_block) */
    PM_KEY_OBJECT      /* const cJSON *: an object whose keys some other code checks */
} pm_key_kind;

/* The fallback of a key that is optional or has a computed default. A double then holds NAN, and an
 * int holds PM_UNSET. */
#define PM_NONE NAN

typedef struct pm_key {
    const char *name; /* NULL ends a table */
    pm_key_kind kind;
    size_t offset;
    const char *unit;
    double min, max; /* both 0: anything of a sane size */
    double fallback;
    const char *computed; /* says how the default is found, when the fallback is PM_NONE */
    bool required;
    bool whole;                 /* for numbers that are held as doubles */
    int min_count, max_count;   /* of a list; 0 for no bound of its own */
    const char *const *choices; /* ended by NULL */
    const struct pm_key *keys;
    size_t size;
    const char *shipped; /* the folder under models/ in which a bare name is looked up */
    bool may_be_flag; /* a file may also be true or false, held as PM_FILE_TRUE or PM_FILE_FALSE */
    const char *help;
} pm_key;

/* Starts an entry: {PM_KEY(pm_motor_spec, resistance, NUMBER), .unit = "ohm", ...}. */
#define PM_KEY(type, field, what) \
    .name = #field, .kind = PM_KEY_##what, .offset = offsetof(type, field)
#define PM_RANGE(low, high) .min = (low), .max = (high)
#define PM_NOT_NEGATIVE PM_RANGE(0, PM_LARGEST_VALUE)
#define PM_COMPUTED(how) .fallback = PM_NONE, .computed = (how)
#define PM_OPTIONAL .fallback = PM_NONE
#define PM_HARMONIC_LIST(table) .keys = (table), .size = sizeof(pm_harmonic), .max_count = 200
#define PM_LARGEST_VALUE 1e15

#define PM_FILE_TRUE "true"
#define PM_FILE_FALSE "false"

/* The unit of a bound on a signal. A quantity with a unit stays NAN until the signal is known. */
#define PM_UNIT_OF_SIGNAL "the signal's unit"

/* Gives a key its computed default unless the scenario set it, and returns its value. */
static inline double pm_default(double *key, double value) {
    if (!pm_given(*key)) {
        *key = value;
    }
    return *key;
}

static inline int pm_default_whole(int *key, int value) {
    if (*key == PM_UNSET) {
        *key = value;
    }
    return *key;
}

/* A list of numbers that may have one entry may also be written as that entry alone. */
static inline bool pm_key_takes_one_number(const pm_key *key) {
    return key->kind == PM_KEY_NUMBERS && key->min_count <= 1;
}

/* NULL if the table has no such key. */
const pm_key *pm_key_find(const pm_key *keys, const char *name);

/* The keys of a whole scenario, and the tables of its larger sections. */
extern const pm_key pm_scenario_keys[], pm_motor_keys[], pm_inverter_keys[], pm_sensors_keys[],
    pm_mechanics_keys[], pm_load_keys[], pm_control_keys[], pm_reference_keys[], pm_board_keys[];
extern const pm_key pm_encoder_harmonic_keys[], pm_hall_keys[], pm_hall_tuning_keys[],
    pm_voltage_sensor_keys[], pm_map_format_keys[];

#endif
