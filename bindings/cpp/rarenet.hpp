// rarenet for C++17: a header-only layer over the C interface. docs/cpp.md is the manual.
// SPDX-License-Identifier: MIT OR Apache-2.0
#pragma once

// Macros of windows.h, Qt and Apple's AssertMacros.h that bear our names. They are put back at the end.
#pragma push_macro("min")
#pragma push_macro("max")
#pragma push_macro("forever")
#pragma push_macro("check")
#undef min
#undef max
#undef forever
#undef check

#include "rarenet/net.hpp"
#include "rarenet/simulator.hpp"
#include "rarenet/stepper.hpp"

#pragma pop_macro("min")
#pragma pop_macro("max")
#pragma pop_macro("forever")
#pragma pop_macro("check")
