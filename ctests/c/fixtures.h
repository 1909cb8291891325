/* Short ways to make handles. All of them are freed by free_kept. */
#ifndef FIXTURES_H
#define FIXTURES_H

#include "../check.h"

/* An M/M/1 queue at load one half. */
#define QUEUE                                     \
    "place queue\n"                               \
    "transition arrive : -> queue @ exp(1)\n"     \
    "transition serve  : queue -> @ exp(2)\n"

/* One machine that is down for a quarter of the time. */
#define MACHINE                                   \
    "param rate = 1\n"                            \
    "place up = 1  place down\n"                  \
    "transition fail : up -> down @ exp(rate)\n"  \
    "transition mend : down -> up @ exp(3)\n"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Calls a function whose last argument receives a handle, and gives that handle. */
#define MAKE(function, ...) (OK(function(__VA_ARGS__, &made)), keep(made))

static rn_handle made, kept[512];
static size_t kept_count;

static inline rn_handle keep(rn_handle handle) {
    CHECK(kept_count < COUNT(kept));
    return kept[kept_count++] = handle;
}

/* Oldest first, so that nets go before what was made from them. */
static inline void free_kept(void) {
    for (size_t i = 0; i < kept_count; i++) OK(rn_free(kept[i]));
    kept_count = 0;
}

static inline rn_net empty_net(void) { return OK(rn_net_new(&made)), keep(made); }
static inline rn_net net_of(const char *text) { return MAKE(rn_net_parse, text); }
static inline rn_guard guard_of(rn_net net, const char *text) { return MAKE(rn_guard_parse, net, text); }
static inline rn_expr expr_of(rn_net net, const char *text) { return MAKE(rn_expr_parse, net, text); }
static inline rn_measure measure_of(rn_net net, const char *text) { return MAKE(rn_measure_parse, net, text); }

/* Options given as "method=mc runs=100". Sound intervals miss once in 100,000 times, and no time limit interferes. */
static inline rn_options options_of(const char *settings) {
    char name[32], value[64];
    int length;
    OK(rn_options_new(&made));
    OK(rn_options_set_number(made, "confidence", 0.99999));
    OK(rn_options_set_number(made, "time_limit", INFINITY));
    for (; sscanf(settings, " %31[^=]=%63s%n", name, value, &length) == 2; settings += length) {
        OK(rn_options_set(made, name, value));
    }
    return keep(made);
}

static inline rn_result result_of(rn_measure measure, const char *settings) {
    const rn_options options = options_of(settings);
    return MAKE(rn_estimate, measure, options);
}

static inline double solved(rn_measure measure) {
    return number(result_of(measure, "method=exact rel_error=1e-10"), "estimate");
}

/* The text lasts until the next call. */
static inline const char *spn_of(rn_net net) {
    static char text[4096];
    OK(rn_net_write(net, "spn", text, sizeof text, NULL));
    return text;
}

static inline int are_equal_nets(rn_net net, rn_net other) {
    char text[4096];
    strcpy(text, spn_of(net));
    if (strcmp(text, spn_of(other)) == 0) return 1;
    fprintf(stderr, "%s\ndiffers from\n%s\n", text, spn_of(other));
    return 0;
}

#endif
