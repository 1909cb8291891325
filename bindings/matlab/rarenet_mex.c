/* The gateway from MATLAB and Octave to the C interface:  [status, value] = rarenet_mex(command, argument, ...)
 *
 * Text travels as uint8 holding UTF-8, since the two hosts' characters differ. Handles are uint64, and numbers double.
 * After a failure of the library, `value` is its message.
 *
 * The host may leave any of its functions by an exception. So none is called from within the library, memory comes
 * from mxCalloc, which the host reclaims, and a new handle is recorded before an array is made for it. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "mex.h"
#include "rarenet.h"

#define TRY(call)                           \
    do {                                    \
        const rn_status status = (call);    \
        if (status != RN_OK) return status; \
    } while (0)

/* The handles that the host holds, so that all jobs can be ended when it quits. */
static struct {
    rn_handle *handles;
    size_t count, room;
} live;

static void free_all(void) {
    while (live.count > 0) rn_free(live.handles[--live.count]);
    free(live.handles);
    live.handles = NULL;
    live.room = 0;
}

static void refuse(const char *message) { mexErrMsgIdAndTxt("rarenet:argument", "%s", message); }

static void make_room_for_a_handle(void) {
    if (live.count < live.room) return;
    const size_t room = 2 * live.room + 16;
    rn_handle *grown = realloc(live.handles, room * sizeof *grown);
    if (!grown) mexErrMsgIdAndTxt("rarenet:limit", "%s", "there is no memory for another handle");
    live.handles = grown;
    live.room = room;
}

/* Reading arguments. */

typedef const mxArray *const *Arguments;

static const void *data(const mxArray *array, mxClassID class_id, const char *complaint) {
    if (!array || mxGetClassID(array) != class_id || mxIsComplex(array) || mxIsSparse(array)) refuse(complaint);
    return mxGetData(array);
}

static const void *scalar(const mxArray *array, mxClassID class_id, const char *complaint) {
    const void *value = data(array, class_id, complaint);
    if (mxGetNumberOfElements(array) != 1) refuse(complaint);
    return value;
}

static rn_handle handle(const mxArray *array) {
    return *(const uint64_t *)scalar(array, mxUINT64_CLASS, "expected a handle");
}

static double number(const mxArray *array) {
    return *(const double *)scalar(array, mxDOUBLE_CLASS, "expected one real number");
}

static int32_t whole(const mxArray *array) {
    const double value = number(array);
    if (!(value >= 0 && value <= INT32_MAX && value == (int32_t)value)) refuse("expected a whole number");
    return (int32_t)value;
}

static const char *text(const mxArray *array) {
    const void *bytes = data(array, mxUINT8_CLASS, "expected text");
    const size_t length = mxGetNumberOfElements(array);
    char *copy = mxCalloc(length + 1, 1);
    if (length > 0) memcpy(copy, bytes, length);
    if (strlen(copy) != length) refuse("text cannot hold the character 0");
    return copy;
}

static size_t cells(const mxArray *array) {
    if (!mxIsCell(array)) refuse("expected a cell array");
    return mxGetNumberOfElements(array);
}

/* Giving values. */

static rn_status give_handle(mxArray **out, rn_handle made) {
    live.handles[live.count++] = made;
    *out = mxCreateNumericMatrix(1, 1, mxUINT64_CLASS, mxREAL);
    *(uint64_t *)mxGetData(*out) = made;
    return RN_OK;
}

static rn_status give_number(mxArray **out, double value) {
    *out = mxCreateDoubleScalar(value);
    return RN_OK;
}

static rn_status give_text(mxArray **out, const char *value) {
    const size_t length = strlen(value);
    *out = mxCreateNumericMatrix(1, (mwSize)length, mxUINT8_CLASS, mxREAL);
    if (length > 0) memcpy(mxGetData(*out), value, length);
    return RN_OK;
}

/* Each defines a command that calls `function` with the listed arguments, and then with those for its output. */

#define GIVES_NOTHING(name, function, ...)               \
    static rn_status name(Arguments in, mxArray **out) { \
        (void)out;                                       \
        return function(__VA_ARGS__);                    \
    }

#define GIVES(name, type, give, function, ...)           \
    static rn_status name(Arguments in, mxArray **out) { \
        type value;                                      \
        TRY(function(__VA_ARGS__, &value));              \
        return give(out, value);                         \
    }

#define GIVES_TEXT(name, function, ...)                      \
    static rn_status name(Arguments in, mxArray **out) {     \
        size_t length;                                       \
        TRY(function(__VA_ARGS__, NULL, 0, &length));        \
        char *value = mxCalloc(length + 1, 1);               \
        TRY(function(__VA_ARGS__, value, length + 1, NULL)); \
        return give_text(out, value);                        \
    }

GIVES(net_clone, rn_net, give_handle, rn_net_clone, handle(in[0]))
GIVES_NOTHING(net_extend, rn_net_extend, handle(in[0]), text(in[1]))
GIVES_NOTHING(net_set_param, rn_net_set_param, handle(in[0]), text(in[1]), number(in[2]))
GIVES_NOTHING(net_add_guard, rn_net_add_guard, handle(in[0]), (uint32_t)whole(in[1]), handle(in[2]))
GIVES(net_param, double, give_number, rn_net_param, handle(in[0]), text(in[1]))
GIVES(net_count, size_t, give_number, rn_net_count, handle(in[0]), whole(in[1]))
GIVES(net_find, uint32_t, give_number, rn_net_find, handle(in[0]), whole(in[1]), text(in[2]))
GIVES_TEXT(net_name, rn_net_name, handle(in[0]), whole(in[1]), (uint32_t)whole(in[2]))
GIVES_TEXT(net_write, rn_net_write, handle(in[0]), text(in[1]))
GIVES_TEXT(net_warnings, rn_net_warnings, handle(in[0]))
GIVES(guard_parse, rn_guard, give_handle, rn_guard_parse, handle(in[0]), text(in[1]))
GIVES(measure_parse, rn_measure, give_handle, rn_measure_parse, handle(in[0]), text(in[1]))
GIVES_NOTHING(options_set, rn_options_set, handle(in[0]), text(in[1]), text(in[2]))
GIVES(job_start, rn_job, give_handle, rn_job_start, handle(in[0]), handle(in[1]))
GIVES(job_start_inspection, rn_job, give_handle, rn_job_start_inspection, handle(in[0]))
GIVES(job_wait, int32_t, give_number, rn_job_wait, handle(in[0]), number(in[1]))
GIVES(job_result, rn_result, give_handle, rn_job_result, handle(in[0]))
GIVES_NOTHING(job_cancel, rn_job_cancel, handle(in[0]))
GIVES(result_type, rn_value_type, give_number, rn_result_type, handle(in[0]), text(in[1]))
GIVES(result_count, size_t, give_number, rn_result_count, handle(in[0]), text(in[1]))
GIVES(result_number, double, give_number, rn_result_number, handle(in[0]), text(in[1]))
GIVES_TEXT(result_text, rn_result_text, handle(in[0]), text(in[1]))
GIVES_TEXT(result_name, rn_result_name, handle(in[0]), text(in[1]), (size_t)whole(in[2]))
GIVES_TEXT(result_save, rn_result_save, handle(in[0]))
GIVES(result_load, rn_result, give_handle, rn_result_load, text(in[0]))

static rn_status net_set_param_list(Arguments in, mxArray **out) {
    (void)out;
    const double *values = data(in[2], mxDOUBLE_CLASS, "expected real numbers");
    return rn_net_set_param_list(handle(in[0]), text(in[1]), values, mxGetNumberOfElements(in[2]));
}

static rn_status result_numbers(Arguments in, mxArray **out) {
    size_t count;
    TRY(rn_result_numbers(handle(in[0]), text(in[1]), NULL, 0, &count));
    *out = mxCreateDoubleMatrix((mwSize)count, 1, mxREAL);
    return count == 0 ? RN_OK : rn_result_numbers(handle(in[0]), text(in[1]), mxGetData(*out), count, NULL);
}

static rn_status result_merge(Arguments in, mxArray **out) {
    const rn_result *shards = data(in[0], mxUINT64_CLASS, "expected handles");
    rn_result merged;
    TRY(rn_result_merge(shards, mxGetNumberOfElements(in[0]), &merged));
    return give_handle(out, merged);
}

/* Takes whether the source is a path, the source, the name of a net or nothing, and cells of names and of values. */
static rn_status net_read(Arguments in, mxArray **out) {
    const char *source = text(in[1]), *which = mxIsEmpty(in[2]) ? NULL : text(in[2]);
    const size_t count = cells(in[3]);
    if (cells(in[4]) != count) refuse("each parameter needs a value");
    const char **names = mxCalloc(count + 1, sizeof *names);
    double *values = mxCalloc(count + 1, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        names[i] = text(mxGetCell(in[3], (mwIndex)i));
        values[i] = number(mxGetCell(in[4], (mwIndex)i));
    }
    rn_net net;
    TRY(whole(in[0]) ? rn_net_load_with(source, which, names, values, count, &net)
                     : rn_net_parse_with(source, strlen(source), which, names, values, count, &net));
    return give_handle(out, net);
}

static rn_status make(rn_status (*function)(rn_handle *), mxArray **out) {
    rn_handle made;
    TRY(function(&made));
    return give_handle(out, made);
}

#define MAKES(name, function)                            \
    static rn_status name(Arguments in, mxArray **out) { \
        (void)in;                                        \
        return make(function, out);                      \
    }

MAKES(net_new, rn_net_new)
MAKES(options_new, rn_options_new)
MAKES(options_describe, rn_options_describe)

/* A handle that is not live is ignored, so that a destructor never fails. */
static rn_status release(Arguments in, mxArray **out) {
    (void)out;
    const rn_handle freed = handle(in[0]);
    for (size_t i = live.count; i-- > 0;) {
        if (live.handles[i] != freed) continue;
        live.handles[i] = live.handles[--live.count];
        return rn_free(freed);
    }
    return RN_OK;
}

static rn_status live_handles(Arguments in, mxArray **out) {
    (void)in;
    return give_number(out, (double)live.count);
}

#define COMMAND(name, arguments) {#name, name, arguments}

static const struct {
    const char *name;
    rn_status (*run)(Arguments in, mxArray **out);
    int arguments;
} COMMANDS[] = {
    COMMAND(net_new, 0),       COMMAND(net_read, 5),         COMMAND(net_clone, 1),    COMMAND(net_extend, 2),
    COMMAND(net_set_param, 3), COMMAND(net_add_guard, 3),    COMMAND(net_param, 2),    COMMAND(net_count, 2),
    COMMAND(net_find, 3),      COMMAND(net_name, 3),         COMMAND(net_write, 2),    COMMAND(net_warnings, 1),
    COMMAND(live_handles, 0),  COMMAND(guard_parse, 2),      COMMAND(measure_parse, 2), COMMAND(options_new, 0),
    COMMAND(options_set, 3),   COMMAND(options_describe, 0), COMMAND(job_start, 2),    COMMAND(job_wait, 2),
    COMMAND(job_result, 1),    COMMAND(job_cancel, 1),       COMMAND(result_type, 2),  COMMAND(result_count, 2),
    COMMAND(result_number, 2), COMMAND(result_numbers, 2),   COMMAND(result_text, 2),  COMMAND(result_name, 3),
    COMMAND(result_save, 1),   COMMAND(result_load, 1),      COMMAND(result_merge, 1), COMMAND(release, 1),
    COMMAND(job_start_inspection, 1), COMMAND(net_set_param_list, 3),
};

void mexFunction(int outputs, mxArray *out[], int inputs, const mxArray *in[]) {
    /* The library's code must stay loaded for as long as any thread that has run it lives. */
    static int locked;
    if (!locked) {
        locked = 1;
        mexLock();
        mexAtExit(free_all);
    }
    char name[32];
    if (outputs != 2 || inputs < 1 || !mxIsChar(in[0]) || mxGetString(in[0], name, sizeof name) != 0) {
        refuse("this function serves the rarenet package; see `help rarenet.Net`");
    }
    size_t found = 0;
    while (strcmp(COMMANDS[found].name, name) != 0) {
        if (++found == sizeof COMMANDS / sizeof *COMMANDS) refuse("there is no such command; run rarenet_build again");
    }
    if (inputs - 1 != COMMANDS[found].arguments) refuse("the command has the wrong number of arguments");

    make_room_for_a_handle();
    mxArray *value = NULL;
    const rn_status status = COMMANDS[found].run(in + 1, &value);
    if (status != RN_OK) give_text(&value, rn_last_error());
    out[0] = mxCreateDoubleScalar(status);
    out[1] = value ? value : mxCreateDoubleMatrix(0, 0, mxREAL);
}
