/* What the C baselines share: a generator like the library's, a clock, and the line that they print. */
#ifndef BASELINE_H
#define BASELINE_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static unsigned __int128 generator = 0x853c49e6748fea9bULL;

/* PCG XSL-RR 128/64 with a multiplicative state. */
static inline double uniform(void) {
    generator *= (unsigned __int128)0x2360ed051fc65da4ULL << 64 | 0x4385df649fccf645ULL;
    const uint64_t folded = (uint64_t)(generator >> 64) ^ (uint64_t)generator;
    const unsigned turn = (unsigned)(generator >> 122);
    return (double)(int64_t)((folded >> turn | folded << (-turn & 63)) >> 11) * 0x1p-53;
}

static inline double exponential(void) { return -log(1 - uniform()); }

static inline double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline int report(double sum, double squares, long runs, long firings, double started) {
    const double n = (double)runs, mean = sum / n;
    printf("%.9e %.9e %ld %.9e\n", mean, sqrt((squares / n - mean * mean) / n), firings, seconds() - started);
    return 0;
}

#endif
