/* Finds spikes in the rows of a log, and replaces them, and any NAN, by interpolation.
 * docs/replay.md has the rules. */
#ifndef PM_RUN_REPLAY_SPIKES_H
#define PM_RUN_REPLAY_SPIKES_H

#include "run/replay/columns.h"
#include "run/replay/garbled.h"

/* The current, the voltage, and then the encoder's quantities. */
enum { PM_SPIKE_VOLTAGE = 1, PM_SPIKE_CHANNELS = 2 + PM_LOG_ENCODER_COUNT };

/* So many rows on either side of those that are mended must be at hand, if the log has them. */
enum { PM_SPIKE_MARGIN = 40 };

/* What the whole log shows of one channel. */
typedef struct {
    double peak;       /* the largest size that more rows reach than a garbled run has */
    double resolution; /* the least step away from a value that stood still */
    size_t such_steps;
} pm_channel_scale;

typedef struct {
    const pm_log_columns *columns;
    pm_channel_scale scales[PM_SPIKE_CHANNELS];
    pm_arena *arena;
    pm_garbled_list *found;
} pm_spike_filter;

/* Rows from `first` to before `end` are worked on, and the others are their margins. */
typedef struct {
    pm_log_row *rows;
    int first, end, count;
} pm_row_chunk;

/* The filter must see every chunk of the log in this way before it mends any. */
void pm_measure_channels(pm_spike_filter *filter, const pm_row_chunk *chunk);

/* Both return whether they changed a row, which may lie in a margin. A time that goes back for
 * good stays as it is. */
bool pm_mend_times(pm_spike_filter *filter, const pm_row_chunk *chunk);
bool pm_mend_spikes(pm_spike_filter *filter, const pm_row_chunk *chunk);

#endif
