// rarenet for C++17: a header-only layer over the C interface. docs/cpp.md is the manual.
// SPDX-License-Identifier: MIT OR Apache-2.0
#pragma once

#include "rarenet/net.hpp"
#include "rarenet/simulator.hpp"
#include "rarenet/stepper.hpp"
