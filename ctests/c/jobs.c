/* Progress, jobs, and calls from several threads. */
#include <dirent.h>
#include <pthread.h>
#include <sched.h>

#include "fixtures.h"

/* Only cancelling ends an estimate with these. */
#define ENDLESS "method=mc rel_error=1e-15 threads=3"

enum { THREADS = 4 };

static rn_net net;
static rn_measure down_at_one;
static pthread_t caller;

static int32_t cancel_once_running(rn_result so_far, void *user) {
    CHECK(pthread_equal(pthread_self(), caller) && has_text(so_far, "stopped", "running"));
    *(rn_result *)user = so_far;
    return number(so_far, "runs") > 0;
}

static int32_t cancel_at_once(rn_result so_far, void *user) {
    (void)so_far, (void)user;
    return 1;
}

static void progress_can_cancel(void) {
    const rn_options options = options_of(ENDLESS);
    rn_result shown = RN_NONE;
    rn_result result = MAKE(rn_estimate_with_progress, down_at_one, options, cancel_once_running, &shown);
    CHECK(has_text(result, "stopped", "cancelled") && number(result, "runs") > 0);
    FAILS(rn_free(shown), RN_ERR_HANDLE, "has been freed");

    result = MAKE(rn_estimate_with_progress, down_at_one, options, cancel_at_once, NULL);
    CHECK(has_text(result, "stopped", "cancelled") && isnan(number(result, "estimate")));
}

static void a_job_equals_a_blocking_estimate(void) {
    const rn_options options = options_of("method=mc runs=5000 seed=3");
    const rn_result blocking = MAKE(rn_estimate, down_at_one, options);
    const rn_job job = MAKE(rn_job_start, down_at_one, options);
    int32_t done;
    OK(rn_options_set_number(options, "runs", 1));
    OK(rn_net_set_param(net, "rate", 100));
    CHECK(rn_job_wait(job, INFINITY, &done) == RN_OK && done);
    CHECK(number(MAKE(rn_job_result, job), "estimate") == number(blocking, "estimate"));
    OK(rn_net_set_param(net, "rate", 1));
}

static void a_job_reports_and_is_cancelled(void) {
    const rn_options options = options_of(ENDLESS);
    const rn_job job = MAKE(rn_job_start, down_at_one, options);
    int32_t done;
    for (double runs = 0; runs == 0; OK(rn_free(made))) {
        OK(rn_job_result(job, &made));
        CHECK(has_text(made, "stopped", "running"));
        runs = number(made, "runs");
        CHECK(rn_job_wait(job, 0.01, &done) == RN_OK && !done);
    }
    FAILS(rn_job_wait(job, NAN, &done), RN_ERR_ARGUMENT, "seconds");
    OK(rn_job_cancel(job));
    CHECK(rn_job_wait(job, INFINITY, &done) == RN_OK && done);
    const rn_result result = MAKE(rn_job_result, job);
    CHECK(has_text(result, "stopped", "cancelled") && number(result, "runs") > 0);
}

static void *wait_for(void *job) {
    int32_t done = 0;
    const rn_status status = rn_job_wait(*(rn_job *)job, INFINITY, &done);
    CHECK(status == RN_OK ? done : status == RN_ERR_HANDLE);
    return NULL;
}

static void freeing_a_job_ends_it(void) {
    rn_job job;
    pthread_t waiter;
    int32_t done;
    OK(rn_job_start(down_at_one, options_of(ENDLESS), &job));
    CHECK(pthread_create(&waiter, NULL, wait_for, &job) == 0);
    OK(rn_job_wait(job, 0.1, &done));
    OK(rn_free(job));
    CHECK(pthread_join(waiter, NULL) == 0);
}

struct share {
    pthread_t thread;
    int index;
    rn_options options;
    double estimate;
};

/* All threads use one net, one measure and one set of options. */
static void *work(void *argument) {
    struct share *share = argument;
    char name[32];
    for (int round = 0; round < 20; round++) {
        rn_guard guard;
        rn_result result;
        snprintf(name, sizeof name, "p%d_%d", share->index, round);
        FAILS(rn_guard_parse(net, name, &guard), RN_ERR_MODEL, name);
        OK(rn_net_add_param(net, name, round));
        OK(rn_guard_parse(net, name, &guard));
        OK(rn_estimate(down_at_one, share->options, &result));
        CHECK(round == 0 || share->estimate == number(result, "estimate"));
        share->estimate = number(result, "estimate");
        OK(rn_free(guard));
        OK(rn_free(result));
        CHECK(strstr(rn_last_error(), name));
    }
    return NULL;
}

static void calls_from_several_threads(void) {
    struct share shares[THREADS];
    const rn_options options = options_of("method=mc runs=300");
    size_t params;
    for (int i = 0; i < THREADS; i++) {
        shares[i] = (struct share){.index = i, .options = options};
        CHECK(pthread_create(&shares[i].thread, NULL, work, &shares[i]) == 0);
    }
    for (int i = 0; i < THREADS; i++) {
        CHECK(pthread_join(shares[i].thread, NULL) == 0 && shares[i].estimate == shares[0].estimate);
    }
    CHECK(rn_net_count(net, RN_PART_PARAM, &params) == RN_OK && params == 1 + 20 * THREADS);
}

/* Fails if another thread comes in while it yields. */
static double alone(const int32_t *marking, size_t count, void *user) {
    volatile int *inside = user;
    (void)count;
    ++*inside;
    sched_yield();
    return --*inside == 0 ? marking[0] : NAN;
}

static void jobs_take_turns_at_a_callback(void) {
    const rn_net queue = net_of(QUEUE);
    int inside = 0;
    int32_t done;
    const rn_measure length = MAKE(rn_measure_transient, queue, MAKE(rn_expr_callback, queue, alone, &inside, 0), 5);
    const rn_options options = options_of("method=mc runs=20");
    rn_job jobs[THREADS];
    for (int i = 0; i < THREADS; i++) jobs[i] = MAKE(rn_job_start, length, options);
    for (int i = 0; i < THREADS; i++) {
        OK(rn_job_wait(jobs[i], INFINITY, &done));
        CHECK(number(MAKE(rn_job_result, jobs[i]), "runs") == 20);
    }
}

/* Only Linux tells; elsewhere this is 1. */
static int living_threads(void) {
    DIR *tasks = opendir("/proc/self/task");
    int count = 0;
    if (!tasks) return 1;
    for (struct dirent *task; (task = readdir(tasks));) count += task->d_name[0] != '.';
    closedir(tasks);
    return count;
}

int main(void) {
    caller = pthread_self();
    net = net_of(MACHINE);
    down_at_one = measure_of(net, "transient(down, at: 1)");
    progress_can_cancel();
    a_job_equals_a_blocking_estimate();
    a_job_reports_and_is_cancelled();
    freeing_a_job_ends_it();
    calls_from_several_threads();
    jobs_take_turns_at_a_callback();
    /* The system lists a thread for a moment after it has been joined. */
    for (int tries = 0; tries < 10000 && living_threads() > 1; tries++) sched_yield();
    CHECK(living_threads() == 1);
    free_kept();
}
