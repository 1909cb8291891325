/* A plug-in host: it loads the library, runs a job and unloads it, again and again, on threads that then end. */
#include <dlfcn.h>
#include <math.h>
#include <pthread.h>
#include <rarenet.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(EXIT_FAILURE)))

/* Declares a pointer that hides the header's function of the same name and type. */
#define LOAD(function)                                 \
    __typeof__(function) *function;                    \
    *(void **)&function = dlsym(library, #function);   \
    CHECK(function)

static void *load_run_unload(void *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    CHECK(library);
    LOAD(rn_net_parse);
    LOAD(rn_measure_parse);
    LOAD(rn_job_start);
    LOAD(rn_job_wait);
    LOAD(rn_job_result);
    LOAD(rn_result_number);
    LOAD(rn_free);

    rn_handle net, measure, job, result;
    int32_t done;
    double estimate;
    CHECK(rn_net_parse("place p = 1  transition t : p -> @ exp(4)", &net) == RN_OK);
    CHECK(rn_measure_parse(net, "mean_time(p == 0)", &measure) == RN_OK);
    CHECK(rn_job_start(measure, RN_NONE, &job) == RN_OK && rn_job_wait(job, INFINITY, &done) == RN_OK);
    CHECK(rn_job_result(job, &result) == RN_OK && rn_result_number(result, "estimate", &estimate) == RN_OK);
    CHECK(fabs(estimate / 0.25 - 1) < 0.03);
    CHECK(!rn_free(net) && !rn_free(measure) && !rn_free(job) && !rn_free(result));
    /* The message is freed when this thread ends, by code that must still be there. */
    CHECK(rn_free(net) == RN_ERR_HANDLE);
    CHECK(dlclose(library) == 0);
    return NULL;
}

int main(int argc, char **argv) {
    CHECK(argc == 2 && !dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD));
    for (int round = 0; round < 10; round++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, NULL, load_run_unload, argv[1]) == 0 && pthread_join(thread, NULL) == 0);
    }
    CHECK(dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD));
}
