// SPDX-License-Identifier: GPL-3.0-or-later
#include "thread_pool.h"

#include <utility>

namespace gr::pqradar {

thread_pool::~thread_pool()
{
    std::unique_lock lock(d_mutex);
    d_dismissed = true;
    lock.unlock();
    d_has_work.notify_all();
    for (std::thread& helper : d_helpers)
        helper.join();
}

void thread_pool::run(size_t count, const job& each)
{
    while (d_helpers.size() + 1 < std::min(count, d_members))
        d_helpers.emplace_back(&thread_pool::help, this, d_helpers.size() + 1);
    std::unique_lock lock(d_mutex);
    d_job = &each;
    d_count = count;
    d_begun = d_done = 0;
    if (count > 1)
        d_has_work.notify_all();
    work(0, lock);
    // The scheduler stops a block by interrupting Boost's waits, which this is not.
    d_is_done.wait(lock, [&] { return d_done == d_count; });
    if (d_error)
        std::rethrow_exception(std::exchange(d_error, nullptr));
}

void thread_pool::help(size_t member)
{
    std::unique_lock lock(d_mutex);
    while (!d_dismissed) {
        work(member, lock);
        d_is_done.notify_one();
        d_has_work.wait(lock, [&] { return d_dismissed || d_begun < d_count; });
    }
}

void thread_pool::work(size_t member, std::unique_lock<std::mutex>& lock)
{
    while (d_begun < d_count) {
        const size_t index = d_begun++;
        std::exception_ptr error;
        lock.unlock();
        try {
            (*d_job)(member, index);
        } catch (...) {
            error = std::current_exception();
        }
        lock.lock();
        d_error = error ? error : d_error;
        d_done++;
    }
}

} // namespace gr::pqradar
