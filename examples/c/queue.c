/* How much of the time an M/M/1 queue holds 20 customers or more. */
#include <rarenet.h>
#include <stdio.h>

int main(void) {
    const char *model = "place queue\n"
                        "transition arrive : -> queue @ exp(1)\n"
                        "transition serve  : queue -> @ exp(2)\n";
    rn_handle net = RN_NONE, measure = RN_NONE, options = RN_NONE, result = RN_NONE;
    double estimate, lower, upper;
    int failed = rn_net_parse(model, &net) || rn_measure_parse(net, "steady(queue >= 20)", &measure) ||
                 rn_options_new(&options) || rn_options_set(options, "method", "restart") ||
                 rn_options_set_number(options, "rel_error", 0.02) || rn_estimate(measure, options, &result) ||
                 rn_result_number(result, "estimate", &estimate) || rn_result_number(result, "lower", &lower) ||
                 rn_result_number(result, "upper", &upper);
    if (failed) fprintf(stderr, "%s\n", rn_last_error());
    else printf("%.6e %.6e %.6e\n", estimate, lower, upper);

    const rn_handle handles[] = {net, measure, options, result};
    for (int i = 0; i < 4; i++) rn_free(handles[i]);
    return failed;
}
