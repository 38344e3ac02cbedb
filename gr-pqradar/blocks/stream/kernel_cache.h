// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <memory>
#include <optional>

namespace gr::pqradar {

/// A kernel that is planned anew whenever the stream's design changes.
template <class Kernel>
class kernel_cache
{
public:
    kernel_cache(const grid& plan, const std::shared_ptr<const train>& first) : d_plan(plan)
    {
        (*this)[first];
    }

    Kernel& operator[](const std::shared_ptr<const train>& current)
    {
        if (current != d_planned_for) {
            d_plan.train = *(d_planned_for = current);
            d_kernel.emplace(d_plan);
        }
        return *d_kernel;
    }

    /// For a kernel that learns from its CPIs: the next is as new.
    void forget() { d_planned_for.reset(); }

private:
    grid d_plan;
    std::shared_ptr<const train> d_planned_for;
    std::optional<Kernel> d_kernel;
};

} // namespace gr::pqradar
