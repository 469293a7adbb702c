#include "export/layout.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/constants.h"

enum { DEEPEST = 32 };

typedef struct {
    pm_arena *arena;
    pm_texts tokens;
    pm_layout *layout;
    size_t capacity;
    int depth;
} reader;

static bool is_word_character(char character) {
    return isalnum((unsigned char)character) || character == '_';
}

static void add_tokens(pm_arena *arena, const char *at, pm_texts *tokens) {
    while (*at) {
        size_t length = 1;
        if (strncmp(at, "/*", 2) == 0) {
            const char *const end = strstr(at + 2, "*/");
            length = end ? (size_t)(end + 2 - at) : strlen(at);
        } else if (*at == '#' || strncmp(at, "//", 2) == 0) {
            length = strcspn(at, "\n");
        } else if (!isspace((unsigned char)*at)) {
            while (is_word_character(*at) && is_word_character(at[length])) {
                length++;
            }
            pm_texts_add(arena, tokens, pm_format(arena, "%.*s", (int)length, at));
        }
        at += length;
    }
}

pm_texts pm_header_tokens(pm_arena *arena, const pm_file_set *files) {
    pm_texts tokens = {0};
    for (size_t i = 0; i < files->names.count; i++) {
        if (pm_ends_with(files->names.items[i], ".h")) {
            add_tokens(arena, files->texts.items[i], &tokens);
        }
    }
    return tokens;
}

/* Empty outside the text. */
static const char *token(const reader *in, size_t at) {
    return at < in->tokens.count ? in->tokens.items[at] : "";
}

static bool is(const reader *in, size_t at, const char *text) {
    return strcmp(token(in, at), text) == 0;
}

static bool read_sum(reader *in, size_t *at, long *sum);

/* `at` is the first name of an enum. */
static bool find_in_enum(reader *in, size_t at, const char *name, long *value) {
    size_t end = at;
    while (*token(in, end) && !is(in, end, "}") && !is(in, end, name)) {
        end++;
    }
    if (!is(in, end, name) || (end > at && !is(in, end - 1, ","))) {
        return false;
    }
    size_t given = end; /* the last name with a value of its own */
    long steps = 0;
    for (; given > at && !is(in, given + 1, "="); given--) {
        steps += is(in, given, ",");
    }
    size_t expression = given + 2;
    *value = 0;
    const bool ok = !is(in, given + 1, "=") || read_sum(in, &expression, value);
    *value += steps;
    return ok;
}

static bool read_constant(reader *in, const char *word, long *value) {
    if (isdigit((unsigned char)*word)) {
        *value = strtol(word, NULL, 0);
        return true;
    }
    bool found = false;
    in->depth++;
    for (size_t at = 0; !found && in->depth < DEEPEST && at < in->tokens.count; at++) {
        found = is(in, at, "enum") && is(in, at + 1, "{") && find_in_enum(in, at + 2, word, value);
    }
    in->depth--;
    return found;
}

/* Numbers and enum constants, joined by +, - and *. */
static bool read_sum(reader *in, size_t *at, long *sum) {
    *sum = 0;
    for (long product = 1;; ++*at) {
        long factor = 0;
        if (!read_constant(in, token(in, (*at)++), &factor)) {
            return false;
        }
        product *= factor;
        if (!is(in, *at, "*")) {
            *sum += product;
            product = is(in, *at, "-") ? -1 : 1;
            if (!is(in, *at, "+") && !is(in, *at, "-")) {
                return true;
            }
        }
    }
}

static bool add_type(reader *in, const char *type, const char *designator);

/* Reads the array sizes, if any, that follow a member's name. */
static bool add_member(reader *in, size_t *at, const char *type, const char *designator) {
    if (!is(in, *at, "[")) {
        return add_type(in, type, designator);
    }
    long count = 0;
    ++*at;
    bool ok = read_sum(in, at, &count) && is(in, *at, "]");
    const size_t rest = *at + 1;
    for (long i = 0; ok && i < count; i++) {
        *at = rest;
        ok = add_member(in, at, type, pm_format(in->arena, "%s[%ld]", designator, i));
    }
    return ok;
}

/* `end` is the struct's closing brace. */
static bool add_struct(reader *in, size_t end, const char *designator) {
    size_t at = end;
    while (at > 0 && !is(in, at, "{")) {
        at--;
    }
    bool ok = true;
    while (ok && ++at < end) {
        const char *const type = token(in, at);
        do {
            const char *const name = pm_format(in->arena, "%s.%s", designator, token(in, at + 1));
            at += 2;
            ok = add_member(in, &at, type, name);
        } while (ok && is(in, at, ","));
        ok = ok && is(in, at, ";");
    }
    return ok;
}

static bool add_type(reader *in, const char *type, const char *designator) {
    static const char *const scalars[] = {[PM_FIELD_FLOAT] = "float",
                                          [PM_FIELD_SIGNED] = "int32_t",
                                          [PM_FIELD_UNSIGNED] = "uint32_t"};
    for (size_t kind = 0; kind < PM_COUNT(scalars); kind++) {
        if (strcmp(type, scalars[kind]) == 0 && in->layout->count < in->capacity) {
            in->layout->items[in->layout->count++] = (pm_field){designator, (pm_field_kind)kind};
            return true;
        }
    }
    for (size_t at = 2; in->depth < DEEPEST && at < in->tokens.count; at++) {
        const bool is_struct = is(in, at - 1, "}");
        if (is(in, at, type) && is(in, at + 1, ";") && (is_struct || is(in, at - 2, "typedef"))) {
            in->depth++;
            const bool ok = is_struct ? add_struct(in, at - 1, designator)
                                      : add_type(in, token(in, at - 1), designator);
            in->depth--;
            return ok;
        }
    }
    return false;
}

bool pm_read_layout(pm_arena *arena, pm_texts tokens, const char *type, size_t size,
                    pm_layout *layout, pm_error *error) {
    reader in = {arena, tokens, layout, size / PM_FIELD_BYTES, 0};
    *layout = (pm_layout){PM_NEW(arena, pm_field, in.capacity), 0};
    return (add_type(&in, type, "") && layout->count * PM_FIELD_BYTES == size) ||
           PM_FAIL(error,
                   "%s: the firmware's headers do not declare it as %zu bytes of float, int32_t "
                   "and uint32_t; if they have changed, build pmsim again",
                   type, size);
}

const char *pm_field_text(pm_arena *arena, pm_field_kind kind, uint32_t bits) {
    if (kind != PM_FIELD_FLOAT) {
        return pm_format(arena, "%" PRId64,
                         kind == PM_FIELD_SIGNED ? (int64_t)(int32_t)bits : (int64_t)bits);
    }
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    for (int digits = FLT_DIG;; digits++) {
        const char *const text = pm_format(arena, "%.*g", digits, (double)value);
        if (digits == FLT_DECIMAL_DIG || strtof(text, NULL) == value) {
            return text;
        }
    }
}
