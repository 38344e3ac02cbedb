// SPDX-License-Identifier: GPL-3.0-or-later
#include "contents.h"

#include "kernels/alike.h"

namespace gr::pqradar {
namespace {

// Samples on the air between two tags, for a reader that joins late: 13 ms at 20 MS/s.
constexpr size_t repeat_interval = 1 << 18;

constexpr const char* content_names[] = {"samples", "gates", "correlations", "maps"};

/// One entry of the tag.
struct field {
    const char* key;
    content counts_from; // the earliest stream that depends on it
    bool switchable;     // by a pq_train tag
    pmt::pmt_t value;
};

std::vector<field> fields_of(const grid& grid)
{
    const train& train = grid.train;
    const auto count = [](size_t value) { return pmt::from_long(long(value)); };
    const auto list = [](const auto& values) {
        return pmt::init_c64vector(values.size(),
                                   std::vector<std::complex<double>>(values.begin(), values.end()));
    };
    const auto real = pmt::from_double;
    constexpr content samples = content::samples, correlations = content::correlations,
                      maps = content::maps;
    return {
        {"sample_rate", samples, false, real(train.sample_rate)},
        {"pri_samples", samples, false, count(train.pri_samples)},
        {"pulses", samples, false, count(train.pulses())},
        {"code_length", samples, false, count(train.code_length)},
        {"antennas", samples, false, count(train.antennas)},
        {"samples_per_chip", samples, false, count(train.samples_per_chip)},
        {"carrier", samples, false, train.carrier ? real(train.carrier) : pmt::PMT_NIL},
        {"chip", samples, false, list(train.chip)},
        {"p", samples, true, list(train.p)},
        {"codes", samples, true, list(train.codes)},
        {"q", correlations, true, list(unit_weights(train))},
        {"range_start", correlations, false, count(grid.range_start)},
        {"range_bins", correlations, false, count(grid.range_bins)},
        {"clutter_theta", correlations, false, real(grid.clutter_theta)},
        {"target_band", correlations, false, real(grid.target_band)},
        {"doppler_bins", maps, false, count(grid.doppler_bins)},
        {"doppler_span", maps, false, real(grid.doppler_span)},
        {"doppler_center", maps, false, real(grid.doppler_center)},
        {"notch", maps, false, count(grid.notch)},
    };
}

pmt::pmt_t entry(const pmt::pmt_t& tag, const char* key)
{
    return pmt::dict_ref(tag, pmt::mp(key), pmt::PMT_NIL);
}

bool agree(const pmt::pmt_t& a, const pmt::pmt_t& b)
{
    if (pmt::is_null(a) || pmt::is_null(b))
        return true;
    if (pmt::is_c64vector(a))
        return alike(pmt::c64vector_elements(a), pmt::c64vector_elements(b));
    return alike(pmt::to_double(a), pmt::to_double(b));
}

} // namespace

pmt::pmt_t stream_contents::encode(bool switched) const
{
    pmt::pmt_t tag = pmt::make_dict();
    for (const field& each : fields_of(grid))
        if (each.counts_from <= holds && !(each.switchable && switched) &&
            !pmt::is_null(each.value))
            tag = pmt::dict_add(tag, pmt::mp(each.key), each.value);
    tag = pmt::dict_add(tag, pmt::mp("sender"), pmt::mp(block));
    return pmt::dict_add(tag, pmt::mp("holds"), pmt::mp(content_names[int(holds)]));
}

std::optional<content> content_of(const pmt::pmt_t& tag)
try {
    for (content each : {content::samples, content::correlations, content::maps})
        if (entry(tag, "holds") == pmt::mp(content_names[int(each)]))
            return each;
    return {};
} catch (const std::logic_error&) { // PMT's errors are of this kind
    return {};
}

bool describes_design(const pmt::pmt_t& tag)
{
    return content_of(tag) && !pmt::is_null(entry(tag, "p"));
}

notice stream_contents::mismatch(const pmt::pmt_t& tag) const
try {
    const std::string sender = pmt::symbol_to_string(entry(tag, "sender"));
    if (const content sent = content_of(tag).value_or(holds); sent != holds)
        return {std::string(content_names[int(sent)]) + "_for_" + content_names[int(holds)],
                {{"sender", sender}, {"block", block}}};
    if (sender == "train_stabilizer" && block == "train_synchronizer")
        return {"stabilizer_first"};
    if (sender == block)
        return {"stage_twice", {{"block", block}}};
    const auto minds = [&](const field& each) {
        if (each.key == std::string("q")) // once it is applied, only these two need to know it
            return block == "cfar_detector" || grid.notch;
        if (each.key == std::string("target_band"))
            return block == "cfar_detector";
        return !each.switchable || block != "target_simulator";
    };
    for (const field& ours : fields_of(grid)) {
        const pmt::pmt_t theirs = entry(tag, ours.key);
        if (ours.counts_from > holds || !minds(ours) || agree(ours.value, theirs))
            continue;
        notice found{pmt::is_number(theirs) ? "other_value" : "other_sequence",
                     {{"field", ours.key},
                      {"sender", sender},
                      {"block", block},
                      {"description", holds == content::samples ? "train" : "grid"}}};
        if (pmt::is_number(theirs))
            found.values.insert(
                {{"sent", pmt::to_double(theirs)}, {"taken", pmt::to_double(ours.value)}});
        return found;
    }
    return {};
} catch (const std::logic_error&) {
    return {};
}

announcer::announcer(const stream_contents& sent)
    : d_as_built(sent.encode(false)),
      d_switched(sent.encode(true)),
      d_interval(1 + repeat_interval / sent.grid.train.cpi_samples())
{
}

pmt::pmt_t announcer::next(bool switched)
{
    if (d_cpis_to_go && switched == d_was_switched) {
        d_cpis_to_go--;
        return {};
    }
    d_cpis_to_go = d_interval - 1;
    d_was_switched = switched;
    return switched ? d_switched : d_as_built;
}

} // namespace gr::pqradar
