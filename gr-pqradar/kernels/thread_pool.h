// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::pqradar {

/// Threads that help with a batch of jobs. The caller works too, and never waits for a
/// helper that has not begun, so busy cores cost nothing.
class thread_pool
{
public:
    using job = std::function<void(size_t member, size_t index)>;

    static constexpr size_t largest = 4; ///< more would only wait for the memory
    static size_t usual_size()
    {
        return std::clamp<size_t>(std::thread::hardware_concurrency(), 1, largest);
    }

    /// `members` counts the caller, who is member 0. The helpers start when first needed.
    explicit thread_pool(size_t members) : d_members(members) {}
    ~thread_pool();

    /// Does the job for each index under `count`, and throws what one of them has thrown.
    void run(size_t count, const job&);

private:
    void help(size_t member);
    void work(size_t member, std::unique_lock<std::mutex>&);

    const size_t d_members;
    std::vector<std::thread> d_helpers;

    std::mutex d_mutex; // for all that follows
    std::condition_variable d_has_work, d_is_done;
    const job* d_job = nullptr;
    size_t d_count = 0, d_begun = 0, d_done = 0;
    std::exception_ptr d_error;
    bool d_dismissed = false;
};

} // namespace gr::pqradar
