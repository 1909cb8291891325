// What the C++ tests share.
#pragma once

#include <rarenet.hpp>

#include "../check.h"

void test_callbacks();

inline double solved(const rarenet::Measure &measure) {
    return measure.estimate({{"method", "exact"}, {"rel_error", 1e-10}, {"time_limit", rarenet::forever}}).estimate();
}

/// Sound intervals miss once in 100,000 times, and no time limit interferes.
inline rarenet::Options sampling(const char *method, double rel_error) {
    return {{"method", method}, {"rel_error", rel_error}, {"confidence", 0.99999}, {"time_limit", rarenet::forever}};
}

/// The exception that `work` must throw.
template <class Exception, class F> Exception thrown_by(F work) {
    try {
        work();
    } catch (const Exception &exception) {
        return exception;
    }
    give_up(__FILE__, __LINE__, "nothing was thrown");
    std::abort();
}
