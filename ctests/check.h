/* Assertions for the C and C++ tests. A test that passes prints nothing, which shows that the library does not. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <rarenet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))
#define OK(call) CHECK((call) == RN_OK)
/* The call gives this status, and a message with these words in it. */
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(rn_last_error(), words))

static inline void give_up(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, what, rn_last_error());
    exit(EXIT_FAILURE);
}

static inline int is_close(double value, double truth, double share) {
    return fabs(value - truth) <= share * fabs(truth);
}

static inline double number(rn_result result, const char *key) {
    double value;
    OK(rn_result_number(result, key, &value));
    return value;
}

static inline int has_text(rn_result result, const char *key, const char *expected) {
    char text[256];
    OK(rn_result_text(result, key, text, sizeof text, NULL));
    return strcmp(text, expected) == 0;
}

/* The interval holds the truth up to rounding, reaches no further than this share from it, and has no warning. */
static inline int is_sound(rn_result result, double truth, double share) {
    const double lower = number(result, "lower"), upper = number(result, "upper"), rounding = 1e-9 * fabs(truth);
    const int holds = lower - rounding <= truth && truth <= upper + rounding;
    if (holds && is_close(lower, truth, share) && is_close(upper, truth, share) && has_text(result, "warnings", "[]")) {
        return 1;
    }
    char json[4096] = "";
    rn_result_text(result, "", json, sizeof json, NULL);
    fprintf(stderr, "the truth is %g, but got %s\n", truth, json);
    return 0;
}

#endif
