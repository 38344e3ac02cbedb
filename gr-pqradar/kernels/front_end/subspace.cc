// SPDX-License-Identifier: GPL-3.0-or-later
#include "subspace.h"

#include "stretch.h"

#include <Eigen/Cholesky>

namespace gr::pqradar {

subspace::subspace(std::vector<aligned_samples> waves)
    : d_waves(std::move(waves)), d_amplitudes(d_waves.size())
{
    constexpr double ridge = 1e-8; // keeps the amplitudes of two like waveforms finite
    if (empty())
        return;
    Eigen::MatrixXcd columns(d_waves[0].size(), d_waves.size());
    for (Eigen::Index i = 0; i < columns.cols(); i++)
        std::copy_n(d_waves[size_t(i)].begin(), columns.rows(), columns.col(i).begin());
    Eigen::MatrixXcd gram = columns.adjoint().lazyProduct(columns);
    gram.diagonal() *= 1 + ridge;
    const Eigen::MatrixXcd estimators = gram.ldlt().solve(columns.adjoint()).adjoint();
    for (const auto& each : estimators.colwise())
        d_estimators.emplace_back(each.begin(), each.end());
}

subspace::subspace(const train& train,
                   size_t code,
                   const std::vector<delayed_pulse>& echoes,
                   size_t length)
{
    std::vector<aligned_samples> waves;
    for (const auto [antenna, lag] : echoes) {
        const auto pulse = train.pulse(antenna, code);
        stretch{pulse.data(), pulse.size()}.copy(-lag, length, waves.emplace_back(length).data());
    }
    *this = subspace(std::move(waves));
}

const std::vector<complex>& subspace::remove(sample* x)
{
    for (size_t i = 0; i < d_waves.size(); i++)
        d_amplitudes[i] = inner(d_estimators[i].data(), x, d_waves[i].size());
    for (size_t i = 0; i < d_waves.size(); i++)
        accumulate(-d_amplitudes[i], d_waves[i].data(), x, d_waves[i].size());
    return d_amplitudes;
}

} // namespace gr::pqradar
