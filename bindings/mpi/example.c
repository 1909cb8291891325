/* Estimates a measure of a model on all ranks:  mpiexec -n 4 rarenet-mpi MODEL MEASURE [OPTION=VALUE]... */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rarenet_mpi.h>

static void check(rn_status status) {
    if (status == RN_OK) return;
    fprintf(stderr, "error: %s\n", rn_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static void print_json(rn_result result) {
    size_t length;
    check(rn_result_text(result, "", NULL, 0, &length));
    char *json = malloc(length + 1);
    check(rn_result_text(result, "", json, length + 1, NULL));
    puts(json);
    free(json);
}

int main(int argc, char **argv) {
    int threading, rank;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (argc < 3) {
        if (rank == 0) fprintf(stderr, "usage: %s MODEL MEASURE [OPTION=VALUE]...\n", argv[0]);
        MPI_Finalize();
        return 2;
    }

    rn_net net;
    rn_measure measure;
    rn_options options;
    check(rn_net_load(argv[1], &net));
    check(rn_measure_parse(net, argv[2], &measure));
    check(rn_options_new(&options));
    for (int i = 3; i < argc; i++) {
        char *equals = strchr(argv[i], '=');
        if (equals) *equals = '\0';
        check(rn_options_set(options, argv[i], equals ? equals + 1 : NULL));
    }

    rn_result result;
    check(rn_mpi_estimate(MPI_COMM_WORLD, measure, options, &result));
    if (rank == 0) print_json(result);

    const rn_handle handles[] = {net, measure, options, result};
    for (size_t i = 0; i < sizeof handles / sizeof *handles; i++) check(rn_free(handles[i]));
    MPI_Finalize();
    return 0;
}
