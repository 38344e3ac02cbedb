// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "blocks/cfar_detector.h"
#include "kernels/detector/detector.h"

using namespace gr::pqradar;

namespace {

/// Sets each member from the field of that name in a Python description.
struct reader {
    py::object from;

    template <class T>
    void read(const char* name, T& member) const
    {
        member = from.attr(name).cast<T>();
    }
    template <class T>
    void read(const char* name, std::vector<T>& member) const
    {
        member = to_vector(from.attr(name).cast<array<T>>());
    }
    template <class T>
    void read(const char* name, std::vector<std::vector<T>>& member) const
    {
        for (py::handle row : from.attr(name))
            member.push_back(to_vector(row.cast<array<T>>()));
    }
};

#define READ(object, field) reader{object}.read(#field, plan.object.field)

detector_plan make_plan(const grid& grid,
                        double velocity_per_theta,
                        double range_step,
                        bool wraps,
                        py::object cfar,
                        py::object response,
                        py::object sidelobes,
                        py::object band,
                        py::object array,
                        std::vector<std::vector<wind_estimate>> wind,
                        std::optional<size_t> still_row)
{
    detector_plan plan{grid.checked(), wraps,    velocity_per_theta, range_step, {}, {}, {}, {}, {},
                       wind,           still_row};
    READ(cfar, gap), READ(cfar, spacing), READ(cfar, count);
    READ(cfar, row_spacing), READ(cfar, rows_aside), READ(cfar, peak_reach);
    READ(cfar, ordered), READ(cfar, factor), READ(cfar, least_to_pass);
    READ(response, doppler), READ(response, doppler_points), READ(response, main_lobe);
    READ(response, doppler_resolution), READ(response, range_resolution);
    for (const auto& [filter_code, sent_code, pris_later] :
         response.attr("pairings").cast<std::vector<std::tuple<size_t, size_t, int>>>())
        plan.response.pairings.push_back({filter_code, sent_code, pris_later});
    READ(sidelobes, main_envelope), READ(sidelobes, side_envelope);
    READ(sidelobes, code_sidelobe), READ(sidelobes, unmodelled);
    READ(sidelobes, end_weight), READ(sidelobes, pulse_samples);
    READ(sidelobes, range_patterns), READ(sidelobes, doppler_patterns);
    READ(band, terms), READ(band, offsets), READ(band, weights);
    READ(band, sidelobe_spread), READ(band, main_lobe_spread);
    READ(array, places), READ(array, calibration), READ(array, widest_sine);
    return plan;
}

// Ctrl-C is then heard within milliseconds, and Python's lock is seldom waited for.
constexpr size_t cells_between_signals = 1 << 20;

/// `maps` is (cpis, channels, doppler_bins, range_bins). The records come as bytes.
py::bytes detect(detector& kernel,
                 const array<sample>& maps,
                 const std::vector<uint64_t>& cpis,
                 const std::vector<double>& start_times)
{
    std::vector<detection> records;
    std::vector<const sample*> channels(size_t(maps.shape(1)));
    const sample* next = maps.data();
    const size_t count = size_t(maps.shape(0)), cells = kernel.plan().grid.map_cells();
    for (size_t i = 0; i < count;) {
        if (PyErr_CheckSignals())
            throw py::error_already_set();
        const py::gil_scoped_release release;
        for (size_t done = 0; i < count && done < cells_between_signals; i++, done += cells) {
            for (const sample*& channel : channels)
                channel = std::exchange(next, next + cells);
            kernel(channels.data(), channels.size(), cpis.at(i), start_times.at(i), records);
        }
    }
    return {reinterpret_cast<const char*>(records.data()), records.size() * sizeof(detection)};
}

} // namespace

void bind_detector(py::module& module)
{
    py::class_<detector_plan, std::shared_ptr<detector_plan>>(module, "detector_plan")
        .def(py::init(&make_plan));
    py::class_<detector>(module, "detector")
        .def(py::init(
            [](std::shared_ptr<detector_plan> plan) { return std::make_unique<detector>(plan); }))
        .def("__call__", &detect);
    module.def("noise_statistics", [](const array<float>& training, bool ordered) {
        std::vector<float> powers = to_vector(training), statistics;
        const auto count = size_t(training.shape(1));
        for (size_t first = 0; first < powers.size(); first += count)
            statistics.push_back(noise_statistic(&powers[first], count, ordered));
        return to_array(statistics);
    });

    block_class<cfar_detector>(module, "cfar_detector")
        .def(py::init(&cfar_detector::make))
        .def("dropped_cpis", &cfar_detector::dropped_cpis)
        .def("dropped_messages", &cfar_detector::dropped_messages);
    module.def("replan", &cfar_detector::replan);
}
