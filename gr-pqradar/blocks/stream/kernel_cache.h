// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/dispatch.h"

#include <memory>
#include <optional>

namespace gr::pqradar {

/// A kernel that is planned anew whenever the stream's design changes. Its `Plan` is a grid, or a
/// train alone.
template <class Kernel, class Plan = grid>
class kernel_cache
{
public:
    kernel_cache(const Plan& plan, const std::shared_ptr<const train>& first) : d_plan(plan)
    {
        (*this)[first];
    }

    Kernel& operator[](const std::shared_ptr<const train>& current)
    {
        if (current != d_planned_for) {
            train_of(d_plan) = *(d_planned_for = current);
            d_kernel.emplace(d_plan, d_loops);
        }
        return *d_kernel;
    }

    /// For a kernel that learns from its CPIs: the next is as new.
    void forget() { d_planned_for.reset(); }

private:
    static train& train_of(grid& plan) { return plan.train; }
    static train& train_of(train& plan) { return plan; }

    const simd::loops& d_loops = simd_path();
    Plan d_plan;
    std::shared_ptr<const train> d_planned_for;
    std::optional<Kernel> d_kernel;
};

} // namespace gr::pqradar
