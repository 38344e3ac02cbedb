// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <optional>
#include <vector>

namespace gr::pqradar {

/// A filter of 2^m taps as Budišin's ladder: m stages (A, B)[k] <- A[k] ± weight·B[k + delay].
///
/// A chain of stages starts from A = B and ends in A. A Golay code is one chain, and a Kronecker
/// product of Golay codes is a chain for each factor.
struct ladder {
    struct stage {
        size_t delay; ///< chips
        complex weight;
    };
    using chain = std::vector<stage>;

    std::vector<chain> chains;
    complex gain;
};

/// The ladder with exactly these taps, if there is one.
std::optional<ladder> find_ladder(const std::vector<complex>& taps);

/// Whether `other` is, but for its gain, the B output of `first`, as with the two codes of a pair.
/// If so, `first` is turned round as needed to end in the stage where the two part.
bool make_mates(ladder& first, const ladder& other);

} // namespace gr::pqradar
