#include "io/time_names.h"

#include <ctype.h>
#include <string.h>

#include "base/constants.h"
#include "base/texts.h"

static const char clocks[] = " time t timestamp stamp ts uptime runtime systime elapsed clock "
                             "timer tick ticks systick today since boot epoch "
                             "zeit zeitstempel temps tiempo tempo ";
static const char qualifiers[] = " in of from day start unix utc sys system log "
                                 "run up rel relative abs absolute local mcu host device now ";
static const char seconds[] = " s sec secs second seconds sek sekunde sekunden seconde secondes "
                              "seg segundo segundos secondi ";

static const struct {
    const char *prefix, *unit;
} prefixes[] = {{"m", "ms"},     {"milli", "ms"}, {"mili", "ms"}, {"u", "us"}, {"micro", "us"},
                {"mikro", "us"}, {"n", "ns"},     {"nano", "ns"}, {"", "s"}};

static bool is_among(const char *list, const char *word, size_t length) {
    for (const char *at = list + 1; *at; at += strcspn(at, " ") + 1) {
        if (strcspn(at, " ") == length && strncmp(at, word, length) == 0) {
            return true;
        }
    }
    return false;
}

/* NULL if these letters are no unit of time. */
static const char *unit_of(const char *word, size_t length) {
    for (size_t i = 0; i < PM_COUNT(prefixes); i++) {
        const size_t skip = strlen(prefixes[i].prefix);
        if (skip < length && strncmp(word, prefixes[i].prefix, skip) == 0 &&
            is_among(seconds, word + skip, length - skip)) {
            return prefixes[i].unit;
        }
    }
    return NULL;
}

/* Whether the name's next letter starts a word, as in "timeMs". The "S" of "mS" does not. */
static bool starts_word(const char *word, size_t length, const char *next) {
    const unsigned char last = (unsigned char)next[-1];
    const bool follows_prefix = *next == 'S' && is_among(" m u n milli micro nano ", word, length);
    return (islower(last) && isupper((unsigned char)*next) && !follows_prefix) ||
           !isdigit(last) != !isdigit((unsigned char)*next);
}

/* In lower case, with "u" for the micro sign, the Greek mu and its capital. A number keeps a word
 * that follows without a gap, if it starts a word itself: "10ms" is one, "t0ms" three. */
static pm_texts split_words(pm_arena *arena, const char *name) {
    char *out = pm_allocate(arena, 2 * strlen(name) + 2, 1);
    pm_texts words = {0};
    char *word = out;
    for (const char *at = name;; at++) {
        const bool is_micro = pm_starts_with(at, "\u00b5") || pm_starts_with(at, "\u03bc") ||
                              pm_starts_with(at, "\u039c");
        const bool is_letter = is_micro || isalnum((unsigned char)*at);
        const size_t length = (size_t)(out - word);
        const char *const start = length ? at - length : at;
        const bool is_factor = isdigit((unsigned char)*word) && isalpha((unsigned char)*at) &&
                               (start == name || !isalpha((unsigned char)start[-1]));
        if (length && (!is_letter || (!is_factor && (is_micro || starts_word(word, length, at))))) {
            pm_texts_add(arena, &words, word);
            word = ++out;
        }
        if (!*at) {
            return words;
        }
        if (is_letter) {
            *out++ = (char)(is_micro ? 'u' : tolower((unsigned char)*at));
            at += is_micro;
        }
    }
}

/* Finds the unit in "ms", "timems" or "mstime", and leaves the rest in `*word`. */
static const char *take_unit(pm_arena *arena, const char **word) {
    const char *const text = *word;
    const size_t length = strlen(text);
    for (size_t cut = 0; cut < length && !is_among(clocks, text, length); cut++) {
        if ((cut == 0 || is_among(clocks, text, cut)) && unit_of(text + cut, length - cut)) {
            *word = pm_format(arena, "%.*s", (int)cut, text);
            return unit_of(text + cut, length - cut);
        }
        if (cut > 1 && length - cut > 2 && unit_of(text, cut) &&
            is_among(clocks, text + cut, length - cut)) {
            *word = text + cut;
            return unit_of(text, cut);
        }
    }
    return NULL;
}

pm_time_name pm_read_time_name(pm_arena *arena, const char *name) {
    enum { LONGEST_NAME = 200 };
    const pm_texts words = split_words(arena, pm_format(arena, "%.*s", LONGEST_NAME, name));
    pm_time_name read = {"", "", false, false};
    bool has_other_word = false;
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        if (i + 1 < words.count && is_among(" milli micro nano ", word, strlen(word))) {
            word = pm_format(arena, "%s%s", word, words.items[++i]);
        }
        const char *const letters = word + strspn(word, "0123456789");
        read.has_factor |= letters > word && unit_of(letters, strlen(letters));
        /* Alone, "us" is a stator voltage, "Ms" a torque and "ns" a speed. */
        const bool is_plain_unit = strlen(word) > 2 || strcmp(name, "ms") == 0;
        const char *const unit = take_unit(arena, &word);
        if (unit && (!*read.unit || strcmp(read.unit, "s") == 0)) {
            read.unit = unit;
        }
        const bool is_clock = is_among(clocks, word, strlen(word));
        read.is_clock |= is_clock || (unit && is_plain_unit);
        has_other_word |= *word && !is_clock && !is_among(qualifiers, word, strlen(word));
        read.rest = pm_format(arena, "%s%s", read.rest, word);
    }
    read.is_clock &= !has_other_word;
    return read;
}
