#include "tools/check/junit.h"

#include <string.h>

#include "base/text_stream.h"
#include "io/text_reader.h"

pm_case_totals pm_total_cases(pm_cases cases) {
    pm_case_totals totals = {0};
    for (size_t i = 0; i < cases.count; i++) {
        const pm_case *const item = &cases.items[i];
        totals.skipped += item->skipped != NULL;
        totals.passed += !item->skipped && item->status == PM_DONE;
        totals.failed += item->status == PM_CHECK_FAILED;
        totals.errors += item->status > PM_CHECK_FAILED;
        totals.status = item->status > totals.status ? item->status : totals.status;
        totals.seconds += item->seconds;
    }
    return totals;
}

/* U+FFFE, U+FFFF and what lies past U+10FFFF, all of which iconv lets through. */
static bool is_no_character(const unsigned char *at) {
    return at[0] > 0xF4 || (at[0] == 0xF4 && at[1] >= 0x90) ||
           (at[0] == 0xEF && at[1] == 0xBF && at[2] >= 0xBE);
}

/* XML 1.0 has no way to write those, or most control characters. */
static void put_text(FILE *out, pm_arena *arena, const char *text) {
    for (const char *at = pm_to_utf8(arena, text, strlen(text)); *at; at++) {
        if (strchr("<>&\"\n\r\t", *at)) {
            fprintf(out, "&#%d;", *at);
        } else if ((unsigned char)*at < ' ') {
            fprintf(out, "\\x%02x", (unsigned)*at);
        } else if (is_no_character((const unsigned char *)at)) {
            fputc('?', out);
            while (((unsigned char)at[1] & 0xC0) == 0x80) {
                at++;
            }
        } else {
            fputc(*at, out);
        }
    }
}

static void put_attribute(FILE *out, pm_arena *arena, const char *name, const char *text) {
    fprintf(out, " %s=\"", name);
    put_text(out, arena, text);
    fputc('"', out);
}

static void put_lines(FILE *out, pm_arena *arena, pm_texts lines) {
    for (size_t i = 0; i < lines.count; i++) {
        put_text(out, arena, lines.items[i]);
        fputc('\n', out);
    }
}

static void put_outcome(FILE *out, pm_arena *arena, const pm_case *item) {
    if (item->skipped) {
        fputs("      <skipped", out);
        put_attribute(out, arena, "message", item->skipped);
        fputs("/>\n", out);
        return;
    }
    const char *element = "system-out";
    if (item->status != PM_DONE) {
        element = item->status == PM_CHECK_FAILED ? "failure" : "error";
    }
    fprintf(out, "      <%s", element);
    if (item->status != PM_DONE) {
        put_attribute(out, arena, "message",
                      item->findings.count ? item->findings.items[0] : item->summary);
    }
    fputc('>', out);
    put_text(out, arena, item->summary);
    fputc('\n', out);
    put_lines(out, arena, item->findings);
    put_lines(out, arena, item->notes);
    fprintf(out, "</%s>\n", element);
}

/* Jenkins takes all before the last dot for a package, and the rest for the class. So folders are
 * joined by dots, and no other dot stays: "./drives/v1.2.json" gives "drives.v1_2". */
static const char *class_name(pm_arena *arena, const char *path) {
    const size_t cut = pm_ends_with(path, ".json") ? strlen(".json") : 0;
    char *rest = pm_format(arena, "%.*s", (int)(strlen(path) - cut), path);
    const char *name = "";
    for (char *part = NULL; (part = strsep(&rest, "/"));) {
        if (part[strspn(part, ".")] != '\0') {
            for (char *dot = part; (dot = strchr(dot, '.'));) {
                *dot = '_';
            }
            name = pm_append(arena, name, ".", part);
        }
    }
    return name;
}

const char *pm_junit_text(pm_arena *arena, pm_cases cases) {
    const pm_case_totals totals = pm_total_cases(cases);
    const char *const counts = pm_format(
        arena, "name=\"pmsim check\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" time=\"%.3f\"",
        cases.count, totals.failed, totals.errors, totals.seconds);
    pm_text_stream stream;
    FILE *const out = pm_text_stream_open(&stream);
    fprintf(out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<testsuites %s>\n  <testsuite %s skipped=\"%zu\">\n",
            counts, counts, totals.skipped);
    for (size_t i = 0; i < cases.count; i++) {
        const pm_case *const item = &cases.items[i];
        fputs("    <testcase", out);
        put_attribute(out, arena, "classname", class_name(arena, item->path));
        put_attribute(out, arena, "name", item->title ? item->title : item->path);
        put_attribute(out, arena, "file", item->path);
        fprintf(out, " time=\"%.3f\">\n", item->seconds);
        put_outcome(out, arena, item);
        fputs("    </testcase>\n", out);
    }
    fputs("  </testsuite>\n</testsuites>\n", out);
    return pm_text_stream_close(&stream, arena);
}
