/* The header of version 0.1 without its comments. It never changes. */
#ifndef RARENET_H
#define RARENET_H
#include <stddef.h>
#include <stdint.h>
#define RN_VERSION_MAJOR 0
#define RN_VERSION_MINOR 1
#define RN_VERSION_PATCH 0
#define RN_VERSION_STRING "0.1.0"
typedef int32_t rn_status;
typedef uint64_t rn_handle;
typedef rn_handle rn_net;
typedef int32_t rn_part;
typedef rn_handle rn_result;
typedef rn_handle rn_expr;
typedef uint32_t rn_place;
typedef uint32_t rn_transition;
typedef int32_t rn_side;
typedef rn_handle rn_guard;
typedef int32_t rn_relation;
typedef double (*rn_marking_fn)(const int32_t *marking, size_t count, void *user);
typedef uint32_t rn_flags;
typedef rn_handle rn_reward;
typedef rn_handle rn_measure;
typedef rn_handle rn_options;
typedef int32_t (*rn_progress_fn)(rn_result so_far, void *user);
typedef rn_handle rn_job;
typedef int32_t rn_value_type;
typedef void *(*rn_create_fn)(void *user);
typedef void *(*rn_copy_fn)(const void *state, void *user);
typedef void (*rn_destroy_fn)(void *state, void *user);
typedef double (*rn_step_fn)(void *state, double *impulse, void *user);
typedef rn_handle rn_simulator;
typedef double (*rn_signal_fn)(const void *state, void *user);
typedef rn_handle rn_stepper;
#define RN_OK 0
#define RN_ERR_ARGUMENT 1
#define RN_ERR_HANDLE 2
#define RN_ERR_BUFFER 3
#define RN_ERR_PARSE 4
#define RN_ERR_MODEL 5
#define RN_ERR_UNSUPPORTED 6
#define RN_ERR_LIMIT 7
#define RN_ERR_CALLBACK 8
#define RN_ERR_IO 9
#define RN_ERR_INTERRUPTED 10
#define RN_ERR_INTERNAL 11
#define RN_NONE 0
#define RN_NO_TRANSITION 4294967295
#define RN_PART_PLACE 1
#define RN_PART_TRANSITION 2
#define RN_PART_PARAM 3
#define RN_PART_FORMULA 4
#define RN_PART_TYPE 5
#define RN_PART_REWARD 6
#define RN_PART_MEASURE 7
#define RN_AT_MOST 1
#define RN_AT_LEAST 2
#define RN_EQUAL 3
#define RN_NOT_EQUAL 4
#define RN_LESS 5
#define RN_GREATER 6
#define RN_INPUT 1
#define RN_OUTPUT 2
#define RN_THREAD_SAFE 1
#define RN_VALUE_ABSENT 0
#define RN_VALUE_NUMBER 1
#define RN_VALUE_BOOL 2
#define RN_VALUE_TEXT 3
#define RN_VALUE_LIST 4
#define RN_VALUE_RECORD 5
#ifdef __cplusplus
extern "C" {
#endif // __cplusplus
const char *rn_last_error(void);
rn_status rn_error_set(const char *message);
rn_status rn_version(uint32_t *major, uint32_t *minor, uint32_t *patch);
rn_status rn_free(rn_handle handle);
rn_status rn_net_new(rn_net *net);
rn_status rn_net_load(const char *path, rn_net *net);
rn_status rn_net_load_with(const char *path, const char *which, const char *const *names, const double *values, size_t count, rn_net *net);
rn_status rn_net_parse(const char *text, rn_net *net);
rn_status rn_net_parse_with(const void *content, size_t size, const char *which, const char *const *names, const double *values, size_t count, rn_net *net);
rn_status rn_net_clone(rn_net net, rn_net *copy);
rn_status rn_net_warnings(rn_net net, char *buffer, size_t capacity, size_t *length);
rn_status rn_net_count(rn_net net, rn_part part, size_t *count);
rn_status rn_net_name(rn_net net, rn_part part, uint32_t index, char *buffer, size_t capacity, size_t *length);
rn_status rn_net_find(rn_net net, rn_part part, const char *name, uint32_t *index);
rn_status rn_net_param(rn_net net, const char *name, double *value);
rn_status rn_net_write(rn_net net, const char *format, char *buffer, size_t capacity, size_t *length);
rn_status rn_net_inspect(rn_net net, rn_result *result);
rn_status rn_net_extend(rn_net net, const char *text);
rn_status rn_net_add_param(rn_net net, const char *name, double value);
rn_status rn_net_set_param(rn_net net, const char *name, double value);
rn_status rn_net_set_param_expr(rn_net net, const char *name, rn_expr value);
rn_status rn_net_add_formula(rn_net net, const char *name, rn_expr value);
rn_status rn_net_add_type(rn_net net, const char *name, const char *const *field_names, const char *const *field_types, size_t count);
rn_status rn_net_set_importance(rn_net net, rn_expr importance);
rn_status rn_net_set_intermediate_clocks(rn_net net, int32_t intermediate);
rn_status rn_net_add_place(rn_net net, const char *name, int32_t tokens, rn_place *place);
rn_status rn_net_add_coloured_place(rn_net net, const char *name, const char *type_name, rn_place *place);
rn_status rn_net_add_tokens(rn_net net, rn_place place, rn_expr count, const char *token);
rn_status rn_place_set(rn_net net, rn_place place, const char *property, const char *value);
rn_status rn_place_set_number(rn_net net, rn_place place, const char *property, double value);
rn_status rn_net_add_transition(rn_net net, const char *name, const char *delay, rn_transition *transition);
rn_status rn_net_add_exponential(rn_net net, const char *name, double rate, rn_transition *transition);
rn_status rn_net_add_immediate(rn_net net, const char *name, double weight, rn_transition *transition);
rn_status rn_net_add_timed(rn_net net, const char *name, const char *law, const double *parameters, size_t count, rn_transition *transition);
rn_status rn_net_add_input(rn_net net, rn_transition transition, rn_place place, int32_t weight);
rn_status rn_net_add_output(rn_net net, rn_transition transition, rn_place place, int32_t weight);
rn_status rn_net_add_inhibitor(rn_net net, rn_transition transition, rn_place place, int32_t threshold);
rn_status rn_net_add_arc(rn_net net, rn_transition transition, rn_side side, rn_place place, rn_expr weight, const char *token);
rn_status rn_net_add_guard(rn_net net, rn_transition transition, rn_guard guard);
rn_status rn_net_add_update(rn_net net, rn_transition transition, rn_place place, rn_expr value);
rn_status rn_net_add_reset(rn_net net, rn_transition transition, rn_transition other);
rn_status rn_transition_set(rn_net net, rn_transition transition, const char *property, const char *value);
rn_status rn_transition_set_number(rn_net net, rn_transition transition, const char *property, double value);
rn_status rn_transition_set_expr(rn_net net, rn_transition transition, const char *property, rn_expr value);
rn_status rn_transition_set_law(rn_net net, rn_transition transition, const char *law, const rn_expr *parameters, size_t count);
rn_status rn_guard_parse(rn_net net, const char *text, rn_guard *guard);
rn_status rn_guard_linear(rn_net net, const rn_place *places, const int64_t *coefficients, size_t count, rn_relation relation, int64_t bound, rn_guard *guard);
rn_status rn_guard_callback(rn_net net, rn_marking_fn function, void *user, rn_flags flags, rn_guard *guard);
rn_status rn_guard_all(rn_net net, const rn_guard *guards, size_t count, rn_guard *guard);
rn_status rn_guard_any(rn_net net, const rn_guard *guards, size_t count, rn_guard *guard);
rn_status rn_expr_parse(rn_net net, const char *text, rn_expr *expr);
rn_status rn_expr_number(rn_net net, double value, rn_expr *expr);
rn_status rn_expr_linear(rn_net net, const rn_place *places, const double *coefficients, size_t count, double constant, rn_expr *expr);
rn_status rn_expr_callback(rn_net net, rn_marking_fn function, void *user, rn_flags flags, rn_expr *expr);
rn_status rn_net_add_reward(rn_net net, const char *name, rn_expr rate, rn_reward *reward);
rn_status rn_reward_add_impulse(rn_reward reward, rn_transition transition, rn_expr value);
rn_status rn_measure_parse(rn_net net, const char *text, rn_measure *measure);
rn_status rn_measure_reach(rn_net net, rn_guard goal, rn_guard taboo, double within, rn_measure *measure);
rn_status rn_measure_mean_time(rn_net net, rn_guard goal, rn_measure *measure);
rn_status rn_measure_transient(rn_net net, rn_handle value, double at, rn_measure *measure);
rn_status rn_measure_accumulated(rn_net net, rn_handle value, double within, rn_measure *measure);
rn_status rn_measure_steady(rn_net net, rn_handle value, rn_measure *measure);
rn_status rn_measure_throughput(rn_net net, rn_transition transition, rn_measure *measure);
rn_status rn_net_add_measure(rn_net net, const char *name, rn_measure measure);
rn_status rn_options_new(rn_options *options);
rn_status rn_options_clone(rn_options options, rn_options *copy);
rn_status rn_options_set(rn_options options, const char *name, const char *value);
rn_status rn_options_set_number(rn_options options, const char *name, double value);
rn_status rn_options_set_numbers(rn_options options, const char *name, const double *values, size_t count);
rn_status rn_options_set_expr(rn_options options, const char *name, rn_expr value);
rn_status rn_options_describe(rn_result *result);
rn_status rn_estimate(rn_measure measure, rn_options options, rn_result *result);
rn_status rn_estimate_with_progress(rn_measure measure, rn_options options, rn_progress_fn progress, void *user, rn_result *result);
rn_status rn_job_start(rn_measure measure, rn_options options, rn_job *job);
rn_status rn_job_wait(rn_job job, double seconds, int32_t *done);
rn_status rn_job_result(rn_job job, rn_result *result);
rn_status rn_job_cancel(rn_job job);
rn_status rn_result_number(rn_result result, const char *key, double *value);
rn_status rn_result_numbers(rn_result result, const char *key, double *buffer, size_t capacity, size_t *length);
rn_status rn_result_text(rn_result result, const char *key, char *buffer, size_t capacity, size_t *length);
rn_status rn_result_type(rn_result result, const char *key, rn_value_type *value_type);
rn_status rn_result_count(rn_result result, const char *key, size_t *count);
rn_status rn_result_name(rn_result result, const char *key, size_t index, char *buffer, size_t capacity, size_t *length);
rn_status rn_result_save(rn_result result, char *buffer, size_t capacity, size_t *length);
rn_status rn_result_load(const char *text, rn_result *result);
rn_status rn_result_merge(const rn_result *shards, size_t count, rn_result *result);
rn_status rn_simulator_new(rn_create_fn create, rn_copy_fn copy, rn_destroy_fn destroy, rn_step_fn step, void *user, rn_flags flags, rn_simulator *simulator);
rn_status rn_simulator_set_signal(rn_simulator simulator, const char *name, rn_signal_fn function);
rn_status rn_simulator_measure(rn_simulator simulator, const char *text, rn_measure *measure);
rn_status rn_random_uniform(double *value);
rn_status rn_random_bits(uint64_t *bits);
rn_status rn_stepper_new(rn_net net, uint64_t seed, rn_stepper *stepper);
rn_status rn_stepper_clone(rn_stepper stepper, rn_stepper *copy);
rn_status rn_stepper_reseed(rn_stepper stepper, uint64_t seed);
rn_status rn_stepper_step(rn_stepper stepper, double until, rn_transition *fired);
rn_status rn_stepper_advance(rn_stepper stepper, double time, uint64_t *firings);
rn_status rn_stepper_time(rn_stepper stepper, double *time);
rn_status rn_stepper_marking(rn_stepper stepper, int32_t *buffer, size_t capacity, size_t *length);
rn_status rn_stepper_set_marking(rn_stepper stepper, const int32_t *marking, size_t count);
rn_status rn_stepper_tokens(rn_stepper stepper, rn_place place, rn_result *result);
rn_status rn_stepper_set_tokens(rn_stepper stepper, rn_place place, const char *const *tokens, const int32_t *copies, size_t count);
rn_status rn_stepper_evaluate(rn_stepper stepper, rn_expr expr, double *value);
rn_status rn_stepper_enabled(rn_stepper stepper, rn_transition transition, int32_t *enabled);
#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus
#endif  
