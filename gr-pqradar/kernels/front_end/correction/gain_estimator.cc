// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_estimator.h"

#include "hum.h"

namespace gr::pqradar {
namespace {

// Phase noise in all rows counts from so many times the noise on, which is above any sidelobe.
constexpr double broad_threshold = 4;
constexpr double highest_row = 6; // of phase noise, over its mean
// The blocks' probes see about a third of an echo, and what they see is one block's share of it.
constexpr double probe_loss = 3;
// The faults also multiply a near mover. Each pass takes that product out with the faults of the
// pass before, and leaves the mover's share of it; until that is this little, in power.
constexpr double least_product = 2e-4;
constexpr int most_passes = 4;

/// By Doppler row: a + i·φ of the whole pulse. Also sets the weights.
table separate(const readings& rows, const probes& still, std::vector<double>& row_weights)
{
    const size_t count = rows.whole.rows;
    const mover_spectrum movers(rows, still);
    const auto amplitudes = amplitude_lines(rows.whole, movers, still);
    std::vector<double> shares;  // of each row in the phase; its mirror has the rest
    std::vector<complex> phases; // times i
    for (size_t row = 0; row < count; row++) {
        const size_t mirror = (count - row) % count;
        const double share =
            shares.emplace_back(1 / (1 + movers.all[row] / double(movers.all[mirror])));
        const complex own = rows.whole[row][readings::gain],
                      other = rows.whole[mirror][readings::gain];
        phases.push_back(share * (own - amplitudes[row]) -
                         (1 - share) * (std::conj(other) - amplitudes[row]));
    }

    const double broad =
        noise_in(count, [&](size_t row) { return phases[row]; }) * still.still_energy;
    const auto wiener = [&](double disturbing) {
        return broad > broad_threshold * movers.noise ? broad / (broad + std::max(disturbing, 0.0))
                                                      : 0;
    };
    table faults(count, 1);
    row_weights.clear();
    for (size_t row = 0; row < count; row++) {
        const double power = std::norm(phases[row]) * still.still_energy, share = shares[row],
                     variance = share * movers.all[row];
        // A near mover's part is at most its bound, and at most what phase noise does not explain.
        const double near = std::min(variance - movers.noise, power - highest_row * broad);
        const double others = std::pow(share, 2) * movers.any[row] +
                              std::pow(1 - share, 2) * movers.any[(count - row) % count] -
                              movers.noise;
        const double kept = power > line_threshold * variance ? 1 : wiener(std::max(near, others));
        *faults[row] = sample(amplitudes[row] + kept * phases[row]);
        row_weights.push_back(2 * share * wiener(probe_loss * double(still.blocks) * others));
    }
    return faults;
}

/// Each reading has the fault itself once more, but no longer its product with a mover.
table without_products(table whole, const table& faults)
{
    for (size_t n = 0; n < whole.rows; n++) {
        const sample fault = *faults[n], undone = std::exp(-fault);
        for (size_t column : {readings::gain, readings::leakage, readings::walls})
            whole[n][column] = (1.0f + whole[n][column]) * undone - 1.0f + fault;
        whole[n][readings::slope] *= undone;
    }
    return whole;
}

} // namespace

radio_gain
estimate_gain(const table& whole, readings& rows, const probes& still, slow_time& doppler)
{
    double mover_share = 0;
    for (size_t n = 0; n < whole.rows; n++)
        mover_share += std::norm(whole[n][readings::gain]) / double(whole.rows);
    radio_gain found;
    for (int pass = 1;; pass++) {
        doppler.to_pulses(separate(rows, still, found.row_weights), found.whole);
        if (pass == most_passes || !(std::pow(mover_share, pass) > least_product))
            return found;
        doppler.to_rows(without_products(whole, found.whole), rows.whole);
    }
}

} // namespace gr::pqradar
