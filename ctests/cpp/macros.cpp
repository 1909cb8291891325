// The header compiles after the macros of windows.h and Qt, and leaves them as they were.
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#ifdef _WIN32
#include <windows.h>
#else
#define near
#define far
#define small char
#define interface struct
#define IN
#define OUT
#define ERROR 0
#endif
#undef min
#undef max
#define min(a, b) (((a) < (b)) ? (a) : (b))
#define max(a, b) (((a) > (b)) ? (a) : (b))
#define forever for (;;)
#define foreach(variable, container) for (variable : container)
#define signals public
#define slots
#define emit

#include <rarenet.hpp>

#if !(defined(min) && defined(max) && defined(forever))
#error "the host's macros are gone"
#endif

// The templates are instantiated while the macros stand.
rarenet::Measure measure_under_macros() {
    struct Clock {
        double step(rarenet::Random &random) { return min(1.0, random.uniform()); }
    };
    return rarenet::Simulator<Clock>().reward([](const Clock &) { return 1; }).measure("steady(reward)");
}

static_assert(rarenet::unlimited > 1e308);
