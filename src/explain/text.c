#include "explain/text.h"

#include <gsl/gsl_sort.h>
#include <string.h>

#include "io/constants.h"
#include "io/text_stream.h"

/* A cause that moves a signal's ripple by less than this share is not ranked. */
static const double least_ranked = 0.01;

static int source_width(const pm_split *split) {
    size_t width = 0;
    for (size_t i = 0; i < split->parts.count; i++) {
        const size_t length = strlen(split->parts.items[i].source);
        width = length > width ? length : width;
    }
    return (int)width;
}

static double degrees(double complex phasor) {
    return round(carg(phasor) * 180 / PM_PI) + 0.0; /* no "-0" */
}

static void put_removal(FILE *out, double left, double total) {
    fprintf(out, " %11.4g", left);
    if (left < 10 * total) {
        fprintf(out, " (%+.0f %%)", round(100 * (left / total - 1)) + 0.0);
    }
}

/* Where the interaction leads, these are the faults that make it together. */
static void put_partners(FILE *out, const pm_split *split, int order) {
    const char *lead = "   needs ";
    for (size_t i = 0; i < split->causes; i++) {
        const pm_part *const part = &split->parts.items[i];
        if (part->without && cabs(part->without[order]) < cabs(split->total[order]) / 2) {
            fprintf(out, "%s%s", lead, part->source);
            lead = " and ";
        }
    }
}

static void put_order(FILE *out, pm_arena *arena, const pm_split *split, int order) {
    const int width = source_width(split);
    const double total = cabs(split->total[order]);
    const bool cancel = pm_parts_cancel(split, order);
    fprintf(out, "  %5d  %-*s %11.4g %6.0f%s\n", order, width, "total", total,
            degrees(split->total[order]), cancel ? "   the parts cancel" : "");
    const pm_part_list ranked = pm_rank_parts(arena, split, order);
    for (size_t i = 0; i < ranked.count; i++) {
        const pm_part *const part = &split->parts.items[ranked.items[i]];
        fprintf(out, "         %-*s %11.4g %6.0f", width, part->source, cabs(part->orders[order]),
                degrees(part->orders[order]));
        if (cancel) {
            fprintf(out, " %7s", "-");
        } else {
            fprintf(out, " %5.0f %%",
                    round(100 * pm_along_total(split, ranked.items[i], order) / total) + 0.0);
        }
        if (part->without) {
            put_removal(out, cabs(part->without[order]), total);
        } else if (i == 0 && !cancel && ranked.items[i] > split->causes) {
            put_partners(out, split, order);
        }
        fputc('\n', out);
    }
}

static void put_ranking(FILE *out, pm_arena *arena, const pm_split *split) {
    const double total = pm_added_ripple(split, split->total);
    double *const left = PM_NEW(arena, double, split->causes);
    size_t *const ranked = PM_NEW(arena, size_t, split->causes);
    for (size_t i = 0; i < split->causes; i++) {
        const double complex *const without = split->parts.items[i].without;
        left[i] = without ? pm_added_ripple(split, without) : INFINITY;
    }
    gsl_sort_index(ranked, left, 1, split->causes);
    const int width = source_width(split);
    fprintf(out, "\n  The faults add %.4g%s%s rms in orders 1 to %d. The best to remove first:\n",
            total, *split->unit ? " " : "", split->unit, split->highest);
    fprintf(out, "         %-*s %11s %14s %11s\n", width, "source", "rms alone", "", "without it");
    for (size_t i = 0; i < split->causes; i++) {
        const pm_part *const part = &split->parts.items[ranked[i]];
        const double alone = pm_ripple_of(split, part->orders);
        if (part->without && fmax(alone, fabs(left[ranked[i]] - total)) > least_ranked * total) {
            fprintf(out, "         %-*s %11.4g %14s", width, part->source, alone, "");
            put_removal(out, left[ranked[i]], total);
            fputc('\n', out);
        }
    }
}

static void put_split(FILE *out, pm_arena *arena, const pm_split *split, pm_order_list wanted) {
    const pm_order_list orders = pm_shown_orders(arena, split, wanted);
    fprintf(out, "\n%s%s%s, by order of %s\n", split->signal, *split->unit ? " in " : "",
            split->unit, split->angle);
    if (orders.count) {
        fprintf(out, "  order  %-*s %11s %6s %7s %11s\n", source_width(split), "source",
                "amplitude", "deg", "share", "without it");
    } else {
        fputs(wanted.count ? "  its spectrum has none of those orders\n"
                           : "  the faults make no order that stands out\n",
              out);
    }
    for (size_t i = 0; i < orders.count; i++) {
        put_order(out, arena, split, orders.items[i]);
    }
    if (split->causes && orders.count) {
        put_ranking(out, arena, split);
    }
}

const char *pm_explanation_text(pm_arena *arena, const pm_explanation *explanation,
                                pm_order_list wanted) {
    pm_text_stream stream;
    FILE *const out = pm_text_stream_open(&stream);
    fprintf(out, "%s\n", explanation->title);
    if (explanation->variants == 1) {
        fputs("The scenario has no faults, so all of each order is the ideal drive's.\n", out);
    } else {
        fprintf(out, "%zu variants at %.4g rpm and %.4g Nm\n", explanation->variants,
                explanation->speed / PM_RPM, explanation->torque);
    }
    for (size_t i = 0; i < explanation->splits.count; i++) {
        put_split(out, arena, &explanation->splits.items[i], wanted);
    }
    return pm_text_stream_close(&stream, arena);
}
