// SPDX-License-Identifier: GPL-3.0-or-later
// The module gnuradio.pqradar._native. It is private: blocks/ in the Python package wraps it.

#include <gnuradio/pqradar/doppler_bank.h>
#include <gnuradio/pqradar/golay_correlator.h>
#include <gnuradio/pqradar/pulse_train_source.h>
#include <gnuradio/pqradar/range_doppler.h>
#include <gnuradio/pqradar/target_simulator.h>
#include <gnuradio/pqradar/train_synchronizer.h>

#include "blocks/gated_synchronizer.h"
#include "blocks/map_probe.h"
#include "blocks/map_stage.h"
#include "blocks/radio_model.h"
#include "blocks/stream/buffers.h"
#include "blocks/stream/carrier_follower.h"
#include "blocks/stream/contents.h"
#include "blocks/stream/lock_report.h"
#include "blocks/stream/message_sender.h"
#include "blocks/stream/radio_clock.h"
#include "blocks/train_stabilizer.h"
#include "kernels/correlator/in_pulse_filter.h"
#include "kernels/highest_powers.h"

#include "bindings.h"

using namespace gr::pqradar;

namespace {

void bind_descriptions(py::module& module)
{
    using chips = const array<std::complex<double>>&;
    py::class_<train>(module, "train")
        .def(py::init([](chips codes, const array<int>& p, const array<double>& q, int alphabet,
                         chips chip, size_t samples_per_chip, size_t pri_samples,
                         double sample_rate, double carrier) {
            return train{to_vector(codes),
                         size_t(codes.shape(0)),
                         size_t(codes.shape(2)),
                         to_vector(p),
                         to_vector(q),
                         alphabet,
                         to_vector(chip),
                         samples_per_chip,
                         pri_samples,
                         sample_rate,
                         carrier}
                .checked();
        }))
        .def_readonly("codes", &train::codes)
        .def_readonly("p", &train::p)
        .def_readonly("q", &train::q)
        .def_readonly("alphabet", &train::alphabet)
        .def_readonly("antennas", &train::antennas)
        .def_readonly("code_length", &train::code_length)
        .def_readonly("chip", &train::chip)
        .def_readonly("samples_per_chip", &train::samples_per_chip)
        .def_readonly("pri_samples", &train::pri_samples)
        .def_readonly("sample_rate", &train::sample_rate);
    py::class_<grid>(module, "grid")
        .def(py::init<train, size_t, size_t, size_t, double, double, double, bool, double>())
        .def("samples_needed", &grid::samples_needed);
    py::class_<echo>(module, "echo").def(py::init<double, double, double, std::vector<sample>>());

    // The terms, then a sparse matrix by rows: their ends, and each entry's pulse and weights.
    module.def("in_pulse_weights", [](const train& sent, double band) {
        const in_pulse_plan plan(sent, band);
        std::vector<int> ends{0}, pulses;
        std::vector<double> weights;
        for (size_t n = 0; n < plan.stencil_of.size(); n++) {
            const auto& stencil = plan.stencils[plan.stencil_of[n]];
            for (int offset : stencil.offsets)
                pulses.push_back(int(n) + offset);
            weights.insert(weights.end(), stencil.weights.begin(), stencil.weights.end());
            ends.push_back(int(pulses.size()));
        }
        return py::make_tuple(plan.terms, to_array(ends), to_array(pulses), to_array(weights));
    });
    module.def("uses_ladder", [](const train& sent) { return bool(make_ladder_filter(sent, 0)); });
}

void bind_tags(py::module& module)
{
    py::class_<tags::time>(module, "time")
        .def(py::init<int64_t, double>())
        .def_readonly("seconds", &tags::time::seconds)
        .def_readonly("fraction", &tags::time::fraction);
    module.def("encode_train", &tags::encode_train);
    module.def("decode_train", &tags::decode_train);
    module.def("decode_count", &tags::decode_count);
    module.def("decode_time", &tags::decode_time);
    module.def("decode_hertz", &tags::decode_hertz);
    py::class_<carrier_follower>(module, "carrier_follower")
        .def(py::init<const train&>())
        .def("tune", &carrier_follower::tune)
        .def("carrier", &carrier_follower::carrier);
    py::class_<radio_clock::reading>(module, "clock_reading")
        .def_readonly("lost", &radio_clock::reading::lost)
        .def_readonly("rate", &radio_clock::reading::rate)
        .def_readonly("retuned", &radio_clock::reading::retuned);
    py::class_<radio_clock>(module, "radio_clock")
        .def(py::init<double, double>())
        .def("note", &radio_clock::note)
        .def("breaks", &radio_clock::breaks);
    module.def("announce_samples", [](const std::string& block, const train& sent, bool switched) {
        return stream_contents{block, content::samples, {sent}}.encode(switched);
    });
    module.def("samples_mismatch",
               [](const std::string& block, const train& taken, const pmt::pmt_t& tag) {
                   return stream_contents{block, content::samples, {taken}}.mismatch(tag);
               });
}

void bind_notices(py::module& module)
{
    module.def("set_notice_words", &set_notice_words);
    py::class_<notice>(module, "notice")
        .def(py::init<std::string, decltype(notice::values)>())
        .def_readonly("kind", &notice::kind)
        .def_readonly("values", &notice::values)
        .def("__str__", &notice::text);
    py::class_<notifier>(module, "notifier")
        .def(py::init([](gr::block& block) {
            return std::make_unique<notifier>(std::make_shared<gr::logger>(block.name()), &block);
        }))
        .def("say_of_wiring",
             [](notifier& self, const notice& news) { self.say(notifier::topic::wiring, news); })
        .def("say_of_failure",
             [](notifier& self, const notice& news) { self.say(notifier::topic::failure, news); })
        .def("start", &notifier::start)
        .def("stop", &notifier::stop)
        .def("collect", &notifier::collect)
        .def("senders", &notifier::senders);
    module.def("standing_notices", &notifier::standing);
    module.attr("drop_names") = drop_names;
}

void bind_blocks(py::module& module)
{
    block_class<pulse_train_source, gr::sync_block>(module, "pulse_train_source")
        .def(py::init(&pulse_train_source::make))
        .def("set_train", &pulse_train_source::set_train, without_gil())
        .def("set_amplitude", &pulse_train_source::set_amplitude);
    block_class<target_simulator>(module, "target_simulator")
        .def(py::init(&target_simulator::make))
        .def("_set_echoes", &target_simulator::set_echoes, without_gil())
        .def("set_noise_power", &target_simulator::set_noise_power);
    using coefficients = std::array<double, 4>;
    py::class_<radio_faults>(module, "radio_faults")
        .def(py::init<double, double, double, double, double, double, double, coefficients,
                      coefficients, complex, complex, double, double, double, uint64_t>());
    block_class<radio_model>(module, "radio_model").def(py::init(&radio_model::make));
    block_class<train_stabilizer>(module, "train_stabilizer")
        .def(py::init(&train_stabilizer::make))
        .def(py::init(&train_stabilizer::make_for))
        .def("dropped_cpis", &train_stabilizer::dropped_cpis);
    module.def("stabilizer_report", &train_stabilizer::report, without_gil());
    block_class<train_synchronizer>(module, "train_synchronizer")
        .def(py::init(&train_synchronizer::make))
        .def(py::init(&make_gated_synchronizer))
        .def("set_train", &train_synchronizer::set_train, without_gil())
        .def("locked", &train_synchronizer::locked)
        .def("delay", &train_synchronizer::delay)
        .def("dropped_cpis", &train_synchronizer::dropped_cpis);
    block_class<golay_correlator>(module, "golay_correlator")
        .def(py::init(&golay_correlator::make))
        .def("dropped_cpis", &golay_correlator::dropped_cpis);
    block_class<map_stage>(module, "map_stage")
        .def(py::init(&map_stage::make))
        .def("dropped_cpis", &map_stage::dropped_cpis);
    block_class<doppler_bank>(module, "doppler_bank")
        .def(py::init(&doppler_bank::make))
        .def("dropped_cpis", &doppler_bank::dropped_cpis);

    py::enum_<map_probe::hold>(module, "hold")
        .value("none", map_probe::hold::none)
        .value("average", map_probe::hold::average)
        .value("maximum", map_probe::hold::maximum);
    block_class<map_probe>(module, "map_probe")
        .def(py::init(&map_probe::make))
        .def("cpis_seen", &map_probe::cpis_seen)
        .def("dropped_cpis", &map_probe::dropped_cpis);

    // Functions and not methods, which the public sink would inherit.
    using snapshot = map_probe::snapshot;
    py::class_<snapshot>(module, "snapshot")
        .def_readonly("cpi", &snapshot::cpi)
        .def_readonly("train_tag", &snapshot::train_tag)
        .def_property_readonly("map", [](const snapshot& of) { return to_array(of.map); })
        .def_property_readonly("power", [](const snapshot& of) { return to_array(of.power); });
    module.def("set_hold", &map_probe::set_hold, without_gil());
    module.def("newest", &map_probe::newest, without_gil());
}

/// What Python blocks need to know of the runtime, and cannot ask it themselves.
void bind_runtime_queries(py::module& module)
{
    py::class_<run_detector>(module, "run_detector")
        .def(py::init())
        .def("is_new", &run_detector::is_new);
    py::class_<message_sender>(module, "message_sender")
        .def(py::init<gr::block&, const char*>())
        .def("send", &message_sender::send, without_gil());
    module.def("renew_output_buffers", &renew_output_buffers);
    module.def("owners", [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    py::module::import("gnuradio.gr"); // registers the base classes
    bind_descriptions(module);
    bind_tags(module);
    bind_notices(module);
    bind_blocks(module);
    bind_detector(module);
    bind_front_end(module);
    bind_runtime_queries(module);

    module.def("range_doppler", [](const grid& grid, const array<sample>& samples,
                                   py::array_t<sample, py::array::c_style> maps, size_t threads) {
        const auto cpis = size_t(maps.shape(0));
        sample* out = maps.mutable_data();
        const py::gil_scoped_release release;
        range_doppler(grid, samples.data(), cpis, out, threads);
    });
    module.def("highest_powers", [](const array<sample>& maps) {
        array<float> highest(std::vector(maps.shape() + 1, maps.shape() + maps.ndim()));
        const auto count = size_t(maps.shape(0)), cells = size_t(highest.size());
        float* out = highest.mutable_data();
        const size_t spoilt = [&] {
            const py::gil_scoped_release release;
            return highest_powers(maps.data(), count, cells, out);
        }();
        return std::pair(highest, spoilt);
    });
    module.def("simd_path", [] { return simd_path().name; });
    module.def("use_simd_path", &use_simd_path);
    module.def("simd_paths", [] {
        std::vector<std::string> names;
        for (const auto* path : simd_paths())
            names.emplace_back(path->name);
        return names;
    });
}
