/* Tests rn_mpi_estimate on four ranks. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rarenet_mpi.h>

#define CHECK(condition)                                                                             \
    do {                                                                                             \
        if (!(condition)) {                                                                          \
            fprintf(stderr, "line %d failed: %s (%s)\n", __LINE__, #condition, rn_last_error());     \
            MPI_Abort(MPI_COMM_WORLD, 1);                                                            \
        }                                                                                            \
    } while (0)
#define OK(call) CHECK((call) == RN_OK)

enum { RANKS = 4 };
static int rank;
static rn_net queue;

/* The chance that the queue reaches 4 before it is empty again. */
static const char OVERFLOW_TEXT[] = "reach(queue >= 4, before: queue == 0)";
static const double OVERFLOW_VALUE = 1.0 / 15;

static rn_measure measure(const char *text) {
    rn_measure made;
    OK(rn_measure_parse(queue, text, &made));
    return made;
}

/* From text such as "method=mc runs=100". */
static rn_options options(const char *text) {
    rn_options made;
    OK(rn_options_new(&made));
    OK(rn_options_set(made, "threads", "1"));
    OK(rn_options_set(made, "time_limit", "600"));
    char name[32], value[32];
    for (int used; sscanf(text, " %31[^=]=%31s%n", name, value, &used) == 2; text += used) {
        OK(rn_options_set(made, name, value));
    }
    return made;
}

static double number(rn_result result, const char *key) {
    double value;
    OK(rn_result_number(result, key, &value));
    return value;
}

static int stopped_by(rn_result result, const char *reason) {
    char stopped[32];
    OK(rn_result_text(result, "stopped", stopped, sizeof stopped, NULL));
    return strcmp(stopped, reason) == 0;
}

static double half_width(rn_result result) { return (number(result, "upper") - number(result, "lower")) / 2; }

static int covers(rn_result result, double truth) {
    return fabs(number(result, "estimate") - truth) <= 2.3 * half_width(result) + 1e-9 * truth;
}

/* The estimate of a communicator, which must be the same on all its ranks. */
static rn_result together(MPI_Comm comm, const char *text, const char *settings) {
    rn_result result;
    OK(rn_mpi_estimate(comm, measure(text), options(settings), &result));
    double own = number(result, "estimate"), first = own;
    MPI_Bcast(&first, 1, MPI_DOUBLE, 0, comm);
    CHECK(own == first);
    return result;
}

static void ranks_shards_and_one_process_agree(const char *text, const char *settings, const char *key) {
    const rn_result ranks = together(MPI_COMM_WORLD, text, settings);
    if (rank != 0) return;
    rn_result alone, merged, shards[RANKS];
    const rn_options own = options(settings);
    OK(rn_estimate(measure(text), own, &alone));
    for (int i = 0; i < RANKS; i++) {
        char shard[32];
        snprintf(shard, sizeof shard, "%d/%d", i + 1, RANKS);
        OK(rn_options_set(own, "shard", shard));
        OK(rn_estimate(measure(text), own, &shards[i]));
    }
    OK(rn_result_merge(shards, RANKS, &merged));
    const char *const keys[] = {"estimate", "lower", "upper", "runs", "firings", key};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        const double expected = number(alone, keys[i]);
        CHECK(fabs(number(ranks, keys[i]) - expected) <= 1e-9 * expected);
        CHECK(fabs(number(merged, keys[i]) - expected) <= 1e-9 * expected);
    }
}

static void the_precision_of_all_ranks_together_stops_them(MPI_Comm comm) {
    const rn_result result = together(comm, OVERFLOW_TEXT, "method=mc rel_error=0.005");
    CHECK(stopped_by(result, "precision") && covers(result, OVERFLOW_VALUE));
    CHECK(half_width(result) <= 0.005 * number(result, "estimate"));
}

static void the_others_make_up_for_a_rank_that_does_nothing(void) {
    const char *const settings = rank == 0 ? "method=mc time_limit=0" : "method=mc";
    const rn_result result = together(MPI_COMM_WORLD, OVERFLOW_TEXT, settings);
    CHECK(stopped_by(result, "precision") && covers(result, OVERFLOW_VALUE));
    CHECK(half_width(result) <= 0.01 * number(result, "estimate"));
}

static void a_solved_measure_and_a_time_limit_end_the_run(void) {
    const rn_result solved = together(MPI_COMM_WORLD, OVERFLOW_TEXT, "method=exact");
    CHECK(stopped_by(solved, "solved") && covers(solved, OVERFLOW_VALUE));
    const rn_result late = together(MPI_COMM_WORLD, OVERFLOW_TEXT, "method=mc rel_error=1e-9 time_limit=1");
    CHECK(stopped_by(late, "time") && covers(late, OVERFLOW_VALUE));
}

static void fails(rn_measure asked, const char *settings, rn_status status, const char *words) {
    rn_result result = 1;
    CHECK(rn_mpi_estimate(MPI_COMM_WORLD, asked, options(settings), &result) == status);
    CHECK(result == RN_NONE && strstr(rn_last_error(), words));
}

static void a_failure_on_one_rank_reaches_all(void) {
    const rn_measure usual = measure(OVERFLOW_TEXT);
    const char *const endless = "method=mc rel_error=1e-9";
    fails(rank == 3 ? RN_NONE : usual, endless, RN_ERR_HANDLE, "rank 3: ");
    fails(usual, rank == 2 ? "method=mc seed=1" : endless, RN_ERR_ARGUMENT, "the seed");
    fails(measure("transient(1 / queue, at: 1)"), "method=mc", RN_ERR_MODEL, "rank ");
    rn_result result;
    CHECK(rn_mpi_estimate(MPI_COMM_WORLD, usual, RN_NONE, rank == 1 ? NULL : &result) == RN_ERR_ARGUMENT);
    CHECK(rn_mpi_estimate(MPI_COMM_NULL, usual, RN_NONE, &result) == RN_ERR_ARGUMENT);
}

int main(int argc, char **argv) {
    rn_result none;
    if (rn_mpi_estimate(MPI_COMM_WORLD, RN_NONE, RN_NONE, &none) != RN_ERR_ARGUMENT) return 1;
    int threading, size;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    CHECK(size == RANKS);
    OK(rn_net_parse("place queue transition arrive : -> queue @ exp(1) transition serve : queue -> @ exp(2)", &queue));

    ranks_shards_and_one_process_agree(OVERFLOW_TEXT, "method=mc runs=2e6 seed=7", "std_error");
    ranks_shards_and_one_process_agree("steady(queue) / throughput(serve)", "method=mc runs=50", "std_error");
    ranks_shards_and_one_process_agree("transient(queue, at: 4)", "method=mc runs=5000 points=200", "curve.99.upper");
    the_precision_of_all_ranks_together_stops_them(MPI_COMM_WORLD);
    MPI_Comm three_and_one;
    MPI_Comm_split(MPI_COMM_WORLD, rank == 0, rank, &three_and_one);
    the_precision_of_all_ranks_together_stops_them(three_and_one);
    MPI_Comm_free(&three_and_one);
    a_failure_on_one_rank_reaches_all();
    the_others_make_up_for_a_rank_that_does_nothing();
    a_solved_measure_and_a_time_limit_end_the_run();
    MPI_Finalize();
    return 0;
}
