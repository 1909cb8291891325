/* Six machines share two repair crews, and nothing fails once five are down. The model knows nothing of rarenet. */
#include <stddef.h>

#include "tool.h"

static double failure_rate(void) { return 0.001 * mark("up"); }
static double repair_rate(void) { return mark("down") < 2 ? mark("down") : 2; }
static int is_running(void) { return mark("up") >= 2; }
static double unavailability(void) { return !is_running(); }

void define_net(void) {
    place("up", 6);
    place("down", 0);

    transition("fail", failure_rate, is_running);
    input_arc("fail", "up");
    output_arc("fail", "down");

    transition("repair", repair_rate, NULL);
    input_arc("repair", "down");
    output_arc("repair", "up");
}

void evaluate(void) { expected("unavailability", unavailability); }
