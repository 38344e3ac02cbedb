// SPDX-License-Identifier: GPL-3.0-or-later
// What the synchronizer and the stabilizer leave to Python: the diagnosis, and their journals.

#include "blocks/stream/lock_report.h"

#include "bindings.h"

#include <future>
#include <thread>

using namespace gr::pqradar;

namespace {

struct python_diagnosis {
    py::handle function; // never released, so nothing here needs the interpreter at exit
    std::mutex calling;
    bool closed = false; // under `calling`
};

python_diagnosis& hook()
{
    static python_diagnosis& one = *new python_diagnosis;
    return one;
}

/// In a thread of its own, and not waited for long: Python holds its lock while it frees a
/// flowgraph, and that waits for the block which asks here.
std::string diagnose(const train& sent, const std::vector<sample>& samples, double tuning)
{
    constexpr std::chrono::seconds patience{10};
    std::packaged_task<std::string()> task([sent, samples, tuning] {
        const std::lock_guard lock(hook().calling);
        if (hook().closed)
            return std::string();
        const py::gil_scoped_acquire acquire;
        try {
            return hook().function(sent, to_array(samples), tuning).cast<std::string>();
        } catch (py::error_already_set& error) {
            error.discard_as_unraisable("the synchronizer's diagnosis");
            return std::string();
        }
    });
    auto answer = task.get_future();
    std::thread(std::move(task)).detach();
    return answer.wait_for(patience) == std::future_status::ready ? answer.get() : "";
}

} // namespace

void bind_front_end(py::module& module)
{
    module.def("set_diagnosis", [](py::function function) {
        hook().function = function.release();
        set_diagnosis(diagnose);
    });
    const auto close = [] {
        const std::lock_guard lock(hook().calling);
        hook().closed = true;
    };
    py::module::import("atexit").attr("register")(py::cpp_function(close, without_gil()));

    module.def("clipped_share", [](const array<sample>& samples) {
        return rails{}.survey({{samples.data(), size_t(samples.size())}});
    });
    module.def("take_rows", [](gr::basic_block& block) {
        const auto [names, rows] = dynamic_cast<journal&>(block).take_rows();
        return std::pair(names, to_array(rows));
    });
}
