#include "cli/terminal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/text_reader.h"

static bool status_is_shown;

static void put_safely(FILE *stream, const char *text) {
    pm_arena scratch = {0};
    const unsigned char *at = (const unsigned char *)pm_to_utf8(&scratch, text, strlen(text));
    for (; *at; at++) {
        if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0) { /* the C1 controls, in UTF-8 */
            fprintf(stream, "\\x%02x", *++at);
        } else if ((*at < ' ' && *at != '\n') || *at == 0x7F) {
            fprintf(stream, "\\x%02x", *at);
        } else {
            fputc(*at, stream);
        }
    }
    pm_arena_free(&scratch);
}

__attribute__((format(printf, 2, 0))) static void put_formatted(FILE *stream, const char *format,
                                                                va_list arguments) {
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0) {
        abort();
    }
    put_safely(stream, text);
    free(text);
}

void pm_print(const char *format, ...) {
    pm_clear_status();
    va_list arguments;
    va_start(arguments, format);
    put_formatted(stdout, format, arguments);
    va_end(arguments);
}

static void start_message(const char *prefix) {
    pm_clear_status();
    fflush(stdout); /* keeps the order when both go to one file */
    fputs(prefix, stderr);
}

void pm_warn(const char *format, ...) {
    start_message("pmsim: ");
    va_list arguments;
    va_start(arguments, format);
    put_formatted(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

void pm_print_error(const pm_error *error) {
    /* "file:line:" stays at the start of the line, where editors look for it. */
    const char *const colon = strchr(error->message, ':');
    const size_t digits = colon ? strspn(colon + 1, "0123456789") : 0;
    start_message(digits && colon[digits + 1] == ':' ? "" : "pmsim: ");
    put_safely(stderr, error->message);
    fputc('\n', stderr);
}

void pm_clear_status(void) {
    if (status_is_shown) {
        fputs("\r\033[K", stderr);
        fflush(stderr);
        status_is_shown = false;
    }
}

void pm_show_status(const char *text) {
    fputc('\r', stderr);
    put_safely(stderr, text);
    fputs("\033[K", stderr);
    fflush(stderr);
    status_is_shown = true;
}
