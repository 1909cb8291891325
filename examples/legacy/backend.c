/* Runs the models of tool.h on rarenet. */
#include <rarenet.h>
#include <stdio.h>
#include <stdlib.h>

#include "tool.h"

#define MAX_FUNCTIONS 256

/* C cannot pass a function as a `void *`, so the callbacks get a pointer to one of these. */
struct function {
    guard_function guard;
    real_function real;
};

static struct function functions[MAX_FUNCTIONS];
static int function_count;
static rn_net net;

/* A global is safe here: without RN_THREAD_SAFE, rn_estimate calls back on this thread only. */
static const int32_t *current_marking;

static void stop(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(EXIT_FAILURE);
}

static void check(rn_status status) {
    if (status != RN_OK) stop(rn_last_error());
}

static uint32_t find(rn_part part, const char *name) {
    uint32_t index;
    check(rn_net_find(net, part, name, &index));
    return index;
}

static double call(const int32_t *marking, size_t count, void *user) {
    const struct function *function = user;
    (void)count;
    current_marking = marking;
    return function->guard ? function->guard() : function->real();
}

static void *keep(guard_function guard, real_function real) {
    if (function_count == MAX_FUNCTIONS) stop("the model has too many functions");
    functions[function_count] = (struct function){guard, real};
    return &functions[function_count++];
}

int mark(const char *place_name) { return current_marking[find(RN_PART_PLACE, place_name)]; }

void place(const char *name, int tokens) { check(rn_net_add_place(net, name, tokens, NULL)); }

void transition(const char *name, real_function rate, guard_function guard) {
    rn_transition added;
    rn_handle callback;
    check(rn_net_add_exponential(net, name, 1, &added));
    check(rn_expr_callback(net, call, keep(NULL, rate), 0, &callback));
    check(rn_transition_set_expr(net, added, "rate", callback));
    rn_free(callback);
    if (guard) {
        check(rn_guard_callback(net, call, keep(guard, NULL), 0, &callback));
        check(rn_net_add_guard(net, added, callback));
        rn_free(callback);
    }
}

void input_arc(const char *transition_name, const char *place_name) {
    check(rn_net_add_input(net, find(RN_PART_TRANSITION, transition_name), find(RN_PART_PLACE, place_name), 1));
}

void output_arc(const char *transition_name, const char *place_name) {
    check(rn_net_add_output(net, find(RN_PART_TRANSITION, transition_name), find(RN_PART_PLACE, place_name), 1));
}

void expected(const char *label, real_function reward) {
    rn_expr value;
    rn_measure measure;
    rn_result result;
    double estimate, lower, upper;
    size_t warnings;
    check(rn_expr_callback(net, call, keep(NULL, reward), 0, &value));
    check(rn_measure_steady(net, value, &measure));
    check(rn_estimate(measure, RN_NONE, &result));

    check(rn_result_number(result, "estimate", &estimate));
    check(rn_result_number(result, "lower", &lower));
    check(rn_result_number(result, "upper", &upper));
    printf("%.6e %.6e %.6e %s\n", estimate, lower, upper, label);

    check(rn_result_count(result, "warnings", &warnings));
    for (size_t i = 0; i < warnings; i++) {
        char key[32], warning[1024];
        snprintf(key, sizeof key, "warnings.%zu", i);
        check(rn_result_text(result, key, warning, sizeof warning, NULL));
        fprintf(stderr, "warning: %s\n", warning);
    }
    rn_free(result);
    rn_free(measure);
    rn_free(value);
}

int main(void) {
    check(rn_net_new(&net));
    define_net();
    evaluate();
    rn_free(net);
    return EXIT_SUCCESS;
}
