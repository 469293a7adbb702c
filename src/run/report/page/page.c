#include "run/report/page/page.h"

#include <endian.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/envelope.h"
#include "base/constants.h"
#include "io/text_reader.h"
#include "run/report/page/contents.h"
#include "run/report/plots.h"

/* page.html with its style and script, from cmake/page.cmake. */
static const unsigned char page_start[] = {
#include "page.inc"
};

enum { PAGE_BYTES = 4900000, BLOCK_HEADER_BYTES = 120 };

typedef struct {
    const char *bytes; /* terminated; NULL if the file cannot be read or is larger than a page */
    size_t size;
} file_contents;

static file_contents read_file(pm_arena *arena, const char *path) {
    FILE *const file = pm_is_plain_file(path) ? fopen(path, "rbe") : NULL;
    if (!file) {
        return (file_contents){0};
    }
    char *const bytes = PM_NEW(arena, char, PAGE_BYTES + 1);
    const size_t size = fread(bytes, 1, PAGE_BYTES, file);
    const bool is_whole = feof(file) && size > 0;
    fclose(file);
    return is_whole ? (file_contents){bytes, size} : (file_contents){0};
}

static size_t base64_size(size_t bytes) {
    return (bytes + 2) / 3 * 4;
}

/* RFC 4648. */
static void put_base64(FILE *page, const void *data, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const unsigned char *const bytes = data;
    for (size_t i = 0; i < size; i += 3) {
        const size_t left = size - i;
        const int bits =
            bytes[i] << 16 | (left > 1 ? bytes[i + 1] << 8 : 0) | (left > 2 ? bytes[i + 2] : 0);
        for (size_t digit = 0; digit < 4; digit++) {
            putc_unlocked(digit > left ? '=' : digits[bits >> (18 - 6 * digit) & 63], page);
        }
    }
}

static size_t room_left(FILE *page) {
    const long used = ftell(page);
    return used >= 0 && used < PAGE_BYTES ? (size_t)(PAGE_BYTES - used) : 0;
}

/* With no "<" in it, no text can end the element or start a comment. */
static void put_report(FILE *page, const char *json) {
    fputs("<script type=\"application/json\" id=\"report\">", page);
    for (const char *at = json; *at; at++) {
        if (*at == '<') {
            fputs("\\u003c", page);
        } else {
            putc_unlocked(*at, page);
        }
    }
    fputs("</script>\n", page);
}

/* The curves. */

static bool is_evenly_spaced(const double *time, size_t count, size_t stride) {
    const size_t last = count ? count - 1 : 0;
    const double step = last ? (time[last * stride] - time[0]) / (double)last : 0;
    for (size_t i = 1; i < last; i++) {
        if (fabs(time[i * stride] - time[0] - (double)i * step) > 1e-3 * step) {
            return false;
        }
    }
    return true;
}

/* Words of 32 bits, little-endian and in base 64. */
static void put_block(FILE *page, const char *heading, uint32_t *words, size_t count) {
    for (size_t i = 0; i < count; i++) {
        words[i] = htole32(words[i]);
    }
    fprintf(page, "<script type=\"text/plain\" class=\"numbers\">%s", heading);
    put_base64(page, words, count * sizeof *words);
    fputs("</script>\n", page);
}

/* "COUNT START STEP STEPS", with the times as whole steps from the start. STEPS is empty if it
 * would be 0, 1, 2 and so on. */
static void put_times(FILE *page, const double *time, size_t count, size_t stride) {
    pm_arena scratch = {0};
    const bool is_even = is_evenly_spaced(time, count, stride);
    const double start = count ? time[0] : 0;
    const double steps = is_even ? (double)count - 1 : 4e9;
    const double step = count > 1 ? (time[(count - 1) * stride] - start) / steps : 0;
    uint32_t *const words = PM_NEW(&scratch, uint32_t, count);
    for (size_t i = 0; !is_even && i < count; i++) {
        words[i] = (uint32_t)llround((time[i * stride] - start) / step);
    }
    put_block(page, pm_format(&scratch, "%zu %.17g %.17g ", count, start, step), words,
              is_even ? 0 : count);
    pm_arena_free(&scratch);
}

static void put_floats(FILE *page, const double *value, size_t count, size_t stride) {
    pm_arena scratch = {0};
    uint32_t *const words = PM_NEW(&scratch, uint32_t, count);
    for (size_t i = 0; i < count; i++) {
        memcpy(&words[i], &(float){(float)value[i * stride]}, sizeof *words);
    }
    put_block(page, "", words, count);
    pm_arena_free(&scratch);
}

static void put_envelope(FILE *page, pm_series curve, size_t most_points) {
    pm_arena scratch = {0};
    const pm_series whole = curve;
    /* A bin gives two points, or up to four beside a gap in time. */
    for (size_t bins = most_points / 2; bins > 0 && curve.count > most_points;
         bins = bins * 3 / 4) {
        curve = whole;
        curve.count = pm_thin(&scratch, &curve.x, &curve.y, curve.count, bins);
    }
    const size_t count = curve.count <= most_points ? curve.count : 0;
    put_times(page, curve.x, count, 1);
    put_floats(page, curve.y, count, 1);
    pm_arena_free(&scratch);
}

/* The traces, or the waveform. */
typedef struct {
    pm_plot plot;
    pm_curves curves;
    const pm_peak_rows *rows;
} section;

/* That its rows take if all stay. */
static size_t wanted_words(const section *part) {
    const pm_peak_rows *const rows = part->rows;
    const bool is_even = is_evenly_spaced(rows->cells, rows->count, 1 + rows->signals);
    return part->plot.count ? rows->count * (rows->signals + !is_even) : 0;
}

/* The times of the rows that the cursor reads, and then for each curve its values in those rows and
 * its envelope. The envelopes are empty if every row stays. Otherwise they get half of the words:
 * with many signals they resolve far more peaks than whole rows can. */
static void put_section(FILE *page, const section *part, size_t most_words) {
    pm_arena scratch = {0};
    const size_t stride = 1 + part->rows->signals;
    const bool is_whole = part->rows->width == 0 && wanted_words(part) <= most_words;
    const pm_peak_rows rows =
        is_whole ? *part->rows
                 : pm_peak_rows_thinned(part->rows, &scratch, most_words / 2 / stride);
    const size_t words_left =
        is_whole ? 0 : most_words - (size_t)fmin((double)(rows.count * stride), (double)most_words);
    put_times(page, rows.cells, rows.count, stride);
    for (size_t p = 0; p < part->plot.count; p++) {
        const pm_panel *const panel = &part->plot.panels[p];
        for (size_t i = 0; i < panel->count; i++) {
            size_t signal = 0;
            while (signal + 1 < part->curves.count &&
                   part->curves.items[signal].value != panel->series[i].y) {
                signal++;
            }
            put_floats(page, rows.cells + 1 + signal, rows.count, stride);
            put_envelope(page, panel->series[i], words_left / 2 / rows.signals);
        }
    }
    pm_arena_free(&scratch);
}

/* If they do not fit whole, each gives up the same share. */
static void put_sections(FILE *page, const section *parts, size_t count) {
    double wanted = 1, room = (double)room_left(page);
    for (size_t i = 0; i < count; i++) {
        wanted += (double)wanted_words(&parts[i]);
        room -= (double)((1 + 3 * parts[i].curves.count) * BLOCK_HEADER_BYTES);
    }
    const double share = fmax(room, 0) * 3 / 4 / sizeof(uint32_t) / wanted;
    for (size_t i = 0; i < count; i++) {
        if (parts[i].plot.count) {
            put_section(page, &parts[i], (size_t)(share * (double)wanted_words(&parts[i])));
        }
    }
}

/* The pictures. */

static bool is_drawn_by_dygraphs(const char *name) {
    return pm_starts_with(name, "trace") || pm_starts_with(name, "waveform") ||
           pm_starts_with(name, "harmonics");
}

/* Pictures leave `spared` bytes. One that does not fit becomes a link to its file. */
static void put_pictures(FILE *page, pm_output *output, bool has_dygraphs, size_t spared) {
    static const char *const media_types[] = {"image/png", "image/svg+xml", "application/pdf"};
    for (size_t i = 0; i < output->names.count; i++) {
        const char *const name = output->names.items[i], *const dot = strrchr(name, '.');
        size_t format = 0;
        while (pm_picture_formats[format] &&
               !(dot && !strcmp(dot + 1, pm_picture_formats[format]))) {
            format++;
        }
        if (format >= PM_COUNT(media_types) || (has_dygraphs && is_drawn_by_dygraphs(name))) {
            continue;
        }
        pm_arena scratch = {0};
        const file_contents picture =
            read_file(&scratch, pm_format(&scratch, "%s/%s", output->staging, name));
        fprintf(page, "<script type=\"text/plain\" class=\"picture\" data-name=\"%s\">", name);
        if (picture.bytes && base64_size(picture.size) + spared < room_left(page)) {
            fprintf(page, "data:%s;base64,", media_types[format]);
            put_base64(page, picture.bytes, picture.size);
        }
        fputs("</script>\n", page);
        pm_arena_free(&scratch);
    }
}

static const char *read_in(pm_arena *arena, const char *folder, const char *name) {
    return read_file(arena, pm_format(arena, "%s/%s", folder, name)).bytes;
}

/* Copies dygraphs into the page, and returns the notice that its licence wants to go with it, or ""
 * for the page's own. NULL if dygraphs is not there. npm's package has the code in dist, and the
 * notice above it. */
static const char *put_dygraphs(FILE *page, pm_arena *arena) {
    const char *const chosen = getenv("PMSIM_DYGRAPHS");
    const bool is_chosen = chosen && *chosen;
    const char *const folder = is_chosen ? chosen : "/usr/share/javascript/dygraphs";
    const char *code = read_in(arena, folder, "dygraph.min.js");
    code = code ? code : read_in(arena, folder, "dist/dygraph.min.js");
    if (!code) {
        return NULL;
    }
    fprintf(page, "<script>\n%s\n</script>\n", code);
    const char *notice = is_chosen ? read_in(arena, folder, "LICENSE.txt")
                                   : read_in(arena, "/usr/share/doc/libjs-dygraphs", "copyright");
    if (!notice && pm_is_plain_file(pm_format(arena, "%s/../dist/dygraph.min.js", folder))) {
        notice = read_in(arena, folder, "../LICENSE.txt");
    }
    return notice ? notice : "";
}

bool pm_page_write(pm_output *output, const pm_setup *setup, const pm_results *results,
                   pm_error *error) {
    FILE *const page = pm_output_open(output, PM_PAGE_NAME, error);
    if (!page) {
        return false;
    }
    pm_arena arena = {0};
    fwrite(page_start, 1, sizeof page_start, page);
    const char *const licence = put_dygraphs(page, &arena);
    const bool zooms = licence != NULL;
    const pm_curves traces = zooms ? results->curves : (pm_curves){0};
    const pm_curves waveform = zooms ? results->waveform : (pm_curves){0};
    const section parts[] = {{pm_curves_plot(&arena, traces), traces, &results->curve_rows},
                             {pm_curves_plot(&arena, waveform), waveform, &results->waveform_rows}};
    put_report(page,
               pm_page_contents(&arena, setup, results, &parts[0].plot, &parts[1].plot, licence));
    put_pictures(page, output, zooms, zooms ? room_left(page) / 2 : 0);
    put_sections(page, parts, PM_COUNT(parts));
    pm_arena_free(&arena);
    return pm_output_close(output, page, PM_PAGE_NAME, error);
}
