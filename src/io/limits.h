/* Bounds on input, each well above real use. docs/limits.md lists them. */
#ifndef PM_IO_LIMITS_H
#define PM_IO_LIMITS_H

enum {
    PM_MAX_JSON_BYTES = 8 << 20, /* of all the JSON files of one scenario */
    PM_MAX_JSON_VALUES = 1000000,
    PM_MAX_JSON_NESTING = 32,
    PM_MAX_JSON_FILES = 256, /* read for one scenario, through `extends` and named sections */
    PM_MAX_EXTENDS_CHAIN = 32,
    PM_MAX_OBJECT_KEYS = 128,
    PM_MAX_LIST_ENTRIES = 1000,
    PM_MAX_ESTIMATORS = 64,
    PM_MAX_PLUGIN_BYTES = 128 << 20,
    PM_MAX_PLUGIN_STATE = 16 << 20,
    PM_MAX_FIRMWARE_LOG = 4 << 20,
    PM_MAX_ORDERS = 5000,
    PM_MAX_CASES = 10000000, /* of a sweep */
    PM_MAX_VARIATIONS = 256,
    PM_MAX_LINE_BYTES = 1 << 16,
    PM_MAX_COLUMNS = 1024,
    PM_MAX_TABLE_ROWS = 25000000,
    PM_MAX_FIT_ROWS = 5000000, /* of one log */
    PM_MAX_TURN_POINTS = 1000000,
    PM_MAX_MAP_POINTS = 100000,
    PM_MAX_MAT_VARIABLES = 100000, /* with every field of every struct */
    PM_MAX_MAT_COLUMNS = 8192,
    PM_MAX_MAT_ELEMENTS = 4096,   /* of a struct array */
    PM_MAX_MAT_FIELDS = 65536,    /* of all its elements together */
    PM_MAX_MAT_VALUES = 50000000, /* in one array, or in all of Octave's text */
    PM_MAX_WINDOW_BYTES = 768 << 20
};

#define PM_OVERLOAD 1e30 /* no measurement; instruments write 9.9e37 for an overload */
#define PM_MAX_TICKS 2e9
#define PM_MAX_TABLE_BYTES 4e9

#endif
