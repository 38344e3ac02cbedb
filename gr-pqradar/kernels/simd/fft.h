// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"

#include <fftw3.h>

#include <memory>
#include <mutex>

namespace gr::pqradar {

/// An FFTW transform from one aligned array to another.
class fft
{
public:
    /// `sign` is FFTW_FORWARD or FFTW_BACKWARD.
    fft(size_t size, int sign)
    {
        // Other blocks plan too. Estimated plans cost no time and round alike on every run.
        static std::once_flag once;
        std::call_once(once, fftwf_make_planner_thread_safe);
        aligned_samples in(size), out(size);
        d_plan.reset(fftwf_plan_dft_1d(int(size), raw(in), raw(out), sign, FFTW_ESTIMATE));
    }

    /// The smallest size from `least` on that is 1, 3 or 5 times a power of two.
    static size_t fast_size(size_t least)
    {
        size_t power = 8;
        while (power < least)
            power *= 2;
        return power / 8 * 5 >= least   ? power / 8 * 5
               : power / 4 * 3 >= least ? power / 4 * 3
                                        : power;
    }

    void operator()(aligned_samples& in, aligned_samples& out) const
    {
        fftwf_execute_dft(d_plan.get(), raw(in), raw(out));
    }

private:
    static fftwf_complex* raw(aligned_samples& samples)
    {
        return reinterpret_cast<fftwf_complex*>(samples.data());
    }

    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)> d_plan{nullptr, fftwf_destroy_plan};
};

} // namespace gr::pqradar
