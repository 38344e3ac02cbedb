// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the kernels' tests share.

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

void expect(bool holds, const char* what, size_t detail = 0);
/// Of power 2, and the same in every run.
std::vector<sample> noise(size_t count);
/// A pair by doubling, cut to `length`; so it has a ladder only if that is a power of two.
train make_train(size_t length, size_t pulses, size_t pri, size_t samples_per_chip);

void test_framer();
void test_stabilizer();
void test_detector();

} // namespace gr::pqradar
