// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <future>
#include <vector>

namespace gr::pqradar {

/// Calls job(thread, index) for each index under `count`, and throws what one of them has thrown.
/// The caller is thread 0. Each takes the next index when it is free, so a busy core costs little.
template <class Job>
void in_parallel(size_t count, size_t threads, Job job)
{
    std::atomic<size_t> next{0};
    const auto work = [&](size_t thread) {
        for (size_t index = next++; index < count; index = next++)
            job(thread, index);
    };
    std::vector<std::future<void>> others;
    for (size_t thread = 1; thread < threads && thread < count; thread++)
        others.push_back(std::async(std::launch::async, work, thread));
    work(0);
    for (auto& other : others)
        other.get();
}

} // namespace gr::pqradar
