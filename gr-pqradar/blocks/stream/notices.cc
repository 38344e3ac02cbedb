// SPDX-License-Identifier: GPL-3.0-or-later
#include "notices.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <mutex>
#include <utility>

namespace gr::pqradar {
namespace {

struct notice {
    const notifier* owner;
    notifier::topic topic;
    std::string text;
    bool running;
};

struct board {
    template <class Predicate>
    void erase_if(Predicate predicate)
    {
        all.erase(std::remove_if(all.begin(), all.end(), predicate), all.end());
    }

    std::mutex mutex;
    std::vector<notice> all;
    bool collecting = false;
    std::vector<std::pair<notifier::topic, std::string>> collected;
};

board& the_board()
{
    static board& one = *new board; // never freed, since blocks may outlive static objects
    return one;
}

} // namespace

notifier::notifier(gr::logger_ptr logger) : d_logger(std::move(logger)) {}

notifier::~notifier()
{
    const std::lock_guard lock(the_board().mutex);
    the_board().erase_if([&](const notice& each) { return each.owner == this; });
}

void notifier::say(topic subject, const std::string& text)
{
    board& board = the_board();
    const std::lock_guard lock(board.mutex);
    // Each channel has blocks of its own, which all find the same fault.
    const bool known = std::any_of(board.all.begin(), board.all.end(),
                                   [&](const notice& each) { return each.text == text; });
    board.erase_if([&](const notice& each) { return each.owner == this && each.topic == subject; });
    if (text.empty())
        return;
    board.all.push_back({this, subject, text, true});
    if (!known && board.collecting)
        board.collected.emplace_back(subject, text);
    else if (!known)
        d_logger->error("{}", text);
}

void notifier::start()
{
    const std::lock_guard lock(the_board().mutex);
    the_board().erase_if([&](const notice& each) { return each.owner == this || !each.running; });
}

void notifier::stop()
{
    const std::lock_guard lock(the_board().mutex);
    for (notice& each : the_board().all)
        each.running &= each.owner != this;
}

std::vector<std::string> notices(std::optional<notifier::topic> only)
{
    const std::lock_guard lock(the_board().mutex);
    std::vector<std::string> texts;
    for (const notice& each : the_board().all)
        if (only.value_or(each.topic) == each.topic &&
            std::find(texts.begin(), texts.end(), each.text) == texts.end())
            texts.push_back(each.text);
    return texts;
}

std::vector<std::pair<notifier::topic, std::string>> collect_notices(bool go_on)
{
    const std::lock_guard lock(the_board().mutex);
    the_board().collecting = go_on;
    return std::exchange(the_board().collected, {});
}

std::string shown(double value)
{
    char text[32];
    std::snprintf(text, sizeof text, "%.10g", value);
    return text;
}

std::string shown(double value, int decimals)
{
    const double scale = std::pow(10, decimals);
    return shown(std::round(value * scale) / scale);
}

std::string failure_text(const std::exception& error)
{
    if (dynamic_cast<const std::bad_alloc*>(&error))
        return "out of memory; use fewer pulses, a shorter PRI or a smaller grid";
    return std::string("stopped: ") + error.what();
}

} // namespace gr::pqradar
