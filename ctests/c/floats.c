/* Hosts that trap floating-point exceptions, round in another way, or flush small numbers to zero. */
#define _GNU_SOURCE
#include <fenv.h>

#include "fixtures.h"

#ifdef __SSE2__
#include <xmmintrin.h>
static unsigned modes(void) { return _mm_getcsr() & ~0x3fu; }
static void flush(void) { _mm_setcsr(_mm_getcsr() | 0x8040); }
#else
static unsigned modes(void) { return (unsigned)fegetround(); }
static void flush(void) {}
#endif

static void trap(void) {
#if defined(__GLIBC__)
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
#elif defined(__SSE2__)
    _mm_setcsr(_mm_getcsr() & ~(unsigned)(_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW));
#endif
}

static void leave_standard(void) {}
static void round_up(void) { fesetround(FE_UPWARD); }
static void round_to_zero(void) { fesetround(FE_TOWARDZERO); }

static unsigned hosts_modes;
static void (*meddle)(void) = leave_standard;

/* It runs in the host's modes, on every thread. What it does to them does not reach the library. */
static double service_rate(const int32_t *marking, size_t count, void *user) {
    (void)marking, (void)count, (void)user;
    CHECK(modes() == hosts_modes);
    meddle();
    return 2;
}

static int32_t progress(rn_result so_far, void *user) {
    (void)so_far, (void)user;
    CHECK(modes() == hosts_modes);
    return 0;
}

static const struct {
    const char *measure, *settings;
    int has_callback;
} CASES[] = {
    {"steady(queue >= 20)", "threads=2", 0},
    {"reach(queue >= 1040, before: queue == 0)", "method=exact", 0},
    {"reach(queue >= 8, before: queue == 0)", "method=restart runs=2000 threads=2", 0},
    {"transient(queue, at: 2)", "method=mc runs=30000 threads=2", 1},
    {"transient(queue, at: 2)", "threads=2", 1},
};

/* Each case gives three numbers when it blocks, and three as a job. */
typedef double Numbers[COUNT(CASES)][2][3];

static void run_cases(void (*set_modes)(void), Numbers numbers) {
    fenv_t standard;
    rn_options options[COUNT(CASES)];
    for (size_t i = 0; i < COUNT(CASES); i++) options[i] = options_of(CASES[i].settings);
    CHECK(fegetenv(&standard) == 0 && feclearexcept(FE_ALL_EXCEPT) == 0);
    set_modes();
    hosts_modes = modes();
    for (size_t i = 0; i < COUNT(CASES); i++) {
        const rn_net net = net_of(QUEUE);
        if (CASES[i].has_callback) {
            OK(rn_transition_set_expr(net, 1, "rate", MAKE(rn_expr_callback, net, service_rate, NULL, RN_THREAD_SAFE)));
        }
        const rn_measure measure = measure_of(net, CASES[i].measure);
        const rn_result blocked = MAKE(rn_estimate_with_progress, measure, options[i], progress, NULL);
        const rn_job job = MAKE(rn_job_start, measure, options[i]);
        OK(rn_job_wait(job, INFINITY, &(int32_t){0}));
        const rn_result results[] = {blocked, MAKE(rn_job_result, job)};
        for (size_t way = 0; way < 2; way++) {
            OK(rn_result_number(results[way], "estimate", &numbers[i][way][0]));
            OK(rn_result_number(results[way], "lower", &numbers[i][way][1]));
            OK(rn_result_number(results[way], "upper", &numbers[i][way][2]));
        }
    }
    CHECK(modes() == hosts_modes && fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW) == 0);
    CHECK(fesetenv(&standard) == 0);
    free_kept();
}

int main(void) {
    void (*const hosts[])(void) = {trap, flush, round_up, round_to_zero};
    Numbers expected, got;
    run_cases(leave_standard, expected);
    CHECK(is_close(expected[0][0][0], pow(2, -20), 0.05) && is_close(expected[1][0][0], pow(2, -1040), 1e-6));
    for (size_t i = 0; i < COUNT(hosts); i++) {
        run_cases(hosts[i], got);
        CHECK(memcmp(expected, got, sizeof got) == 0);
    }
    meddle = round_up;
    run_cases(leave_standard, got);
    CHECK(memcmp(expected, got, sizeof got) == 0);
}
