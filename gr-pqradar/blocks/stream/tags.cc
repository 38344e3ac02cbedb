// SPDX-License-Identifier: GPL-3.0-or-later
#include "tags.h"

#include <gnuradio/block_detail.h>

#include <array>
#include <cmath>

namespace gr::pqradar::tags {
namespace {

// Interned once, since each CPI has this tag.
const std::array path_keys{pmt::mp("delay"),      pmt::mp("offset_hz"), pmt::mp("clock_ppm"),
                           pmt::mp("leakage_db"), pmt::mp("fit"),       pmt::mp("interference_db"),
                           pmt::mp("noise_db"),   pmt::mp("blanked"),   pmt::mp("clipped"),
                           pmt::mp("full_scale")};
const pmt::pmt_t bursts_key = pmt::mp("bursts");

} // namespace

void add(const gr::block& block, size_t place, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    const auto detail = block.detail();
    gr::tag_t tag;
    tag.offset = detail->nitems_written(0) + place;
    tag.key = key;
    tag.value = value;
    for (unsigned port = 0; port < unsigned(detail->noutputs()); port++)
        detail->add_item_tag(port, tag);
}

pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>> fields)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [name, value] : fields)
        dict = pmt::dict_add(dict, pmt::mp(name), value);
    return dict;
}

pmt::pmt_t encode_train(const pqradar::train& sent)
{
    return make_dict({{"codes", pmt::init_c64vector(sent.codes.size(), sent.codes)},
                      {"p", pmt::init_s32vector(sent.p.size(), sent.p)},
                      {"q", pmt::init_f64vector(sent.q.size(), sent.q)},
                      {"alphabet", pmt::from_long(sent.alphabet)}});
}

std::optional<pqradar::train> decode_train(const pmt::pmt_t& dict, const pqradar::train& base)
{
    const auto field = [&](const char* name) {
        return pmt::dict_ref(dict, pmt::mp(name), pmt::PMT_NIL);
    };
    try {
        pqradar::train next = base;
        next.codes = pmt::c64vector_elements(field("codes"));
        next.p = pmt::s32vector_elements(field("p"));
        next.q = pmt::f64vector_elements(field("q"));
        next.alphabet = int(pmt::to_long(field("alphabet")));
        base.check_switch(next);
        return next;
    } catch (const std::logic_error&) { // PMT's errors are of this kind too
        return {};
    }
}

pmt::pmt_t encode_path(const path_estimate& path, const pqradar::train& sent)
{
    std::vector<uint32_t> edges;
    for (const burst& each : path.bursts)
        edges.insert(edges.end(), {each.first, each.end});
    const double numbers[] = {path.delay,
                              path.offset_hz(sent),
                              path.clock_ppm(sent),
                              path.leakage_db(),
                              path.fit,
                              decibels(path.interference),
                              decibels(path.noise),
                              path.blanked,
                              path.clipped,
                              path.full_scale};
    pmt::pmt_t dict =
        pmt::dict_add(pmt::make_dict(), bursts_key, pmt::init_u32vector(edges.size(), edges));
    for (size_t i = 0; i < path_keys.size(); i++)
        dict = pmt::acons(path_keys[i], pmt::from_double(numbers[i]), dict);
    return dict;
}

std::optional<path_estimate> decode_path(const pmt::pmt_t& dict, const pqradar::train& sent)
{
    std::array<double, 10> numbers;
    std::vector<uint32_t> edges;
    try {
        for (size_t i = 0; i < numbers.size(); i++)
            numbers[i] = pmt::to_double(pmt::dict_ref(dict, path_keys[i], pmt::PMT_NIL));
        edges = pmt::u32vector_elements(pmt::dict_ref(dict, bursts_key, pmt::PMT_NIL));
    } catch (const std::logic_error&) {
        return {};
    }
    const auto [delay, hertz, ppm, leakage_db, fit, interference_db, noise_db, blanked, clipped,
                full_scale] = numbers;
    const auto pri = double(sent.pri_samples);
    if (!(std::abs(delay) < pri && std::abs(hertz) < sent.sample_rate && std::abs(ppm) < 1e3))
        return {};
    path_estimate path{delay, -1e-6 * ppm * pri, two_pi * hertz / sent.sample_rate,
                       std::pow(10, leakage_db / 20), fit};
    path.interference = std::pow(10, interference_db / 10);
    path.noise = std::pow(10, noise_db / 10);
    path.blanked = blanked;
    path.clipped = clipped;
    path.full_scale = full_scale;
    for (size_t i = 0; i + 1 < edges.size(); i += 2) {
        if (edges[i] >= edges[i + 1] || edges[i + 1] > sent.cpi_samples())
            return {};
        path.bursts.push_back({edges[i], edges[i + 1]});
    }
    return path;
}

std::optional<uint64_t> decode_count(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))
        return pmt::to_uint64(value);
    return {};
}

double decode_hertz(const pmt::pmt_t& value)
{
    const double number = pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : 0;
    return std::isfinite(number) && number > 0 ? number : 0;
}

time split_time(double seconds)
{
    return {int64_t(std::floor(seconds)), seconds - std::floor(seconds)};
}

pmt::pmt_t encode_time(time when)
{
    const time carried = split_time(when.fraction);
    return pmt::make_tuple(pmt::from_uint64(uint64_t(when.seconds + carried.seconds)),
                           pmt::from_double(carried.fraction));
}

std::optional<time> decode_time(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2 || !pmt::is_real(pmt::tuple_ref(value, 1)))
        return {};
    const auto seconds = decode_count(pmt::tuple_ref(value, 0));
    const double fraction = pmt::to_double(pmt::tuple_ref(value, 1));
    if (!seconds || *seconds >> 62 || !std::isfinite(fraction))
        return {};
    return time{int64_t(*seconds), fraction};
}

} // namespace gr::pqradar::tags
