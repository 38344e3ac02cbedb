// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocation.h"

#include <cmath>
#include <fstream>
#include <mutex>
#include <string>

namespace gr::pqradar {
namespace {

constexpr size_t least_checked = 1 << 23; // samples; a smaller request is not what fills a machine
// The kernels' own arrays are not counted, and may come to as much again.
constexpr double headroom = 2;

/// The number after `key` in that file, or its first one; infinite if there is none.
double stated(const char* path, const std::string& key = "")
{
    std::ifstream file(path);
    for (std::string word; word != key && file >> word;)
        ;
    double value;
    return file >> value ? value : INFINITY;
}

/// In bytes, within a container's limit too.
double available_memory()
{
    const double limit = stated("/sys/fs/cgroup/memory.max"),
                 used = stated("/sys/fs/cgroup/memory.stat", "anon");
    return std::fmin(1024 * stated("/proc/meminfo", "MemAvailable:"),
                     std::isfinite(used) ? limit - used : limit);
}

} // namespace

bool has_room_for(size_t samples)
{
    return samples < least_checked ||
           headroom * double(samples * sizeof(sample)) <= available_memory();
}

std::vector<sample> allocate_samples(size_t count)
{
    static std::mutex one_at_a_time; // so that each request counts those before it
    const std::lock_guard lock(one_at_a_time);
    if (!has_room_for(count))
        throw std::bad_alloc();
    return std::vector<sample>(count);
}

} // namespace gr::pqradar
