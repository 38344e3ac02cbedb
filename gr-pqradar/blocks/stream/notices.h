// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::pqradar {

/// What a block has to tell the user. It goes to the console once, and stands in `notices()` for as
/// long as it holds, so that a display shows it even when no stream or message gets that far.
///
/// Safe from any thread.
class notifier
{
public:
    enum class topic {
        wiring,
        alignment,
        lock,
        drop,
        interference,
        offset,
        rate,
        carrier,
        clock,
        failure
    };

    explicit notifier(gr::logger_ptr);
    notifier(const notifier&) = delete;
    ~notifier();

    /// Replaces what was said on that topic; an empty text withdraws it.
    void say(topic, const std::string& text);

    /// For the block's start() and stop(). What was said outlasts the run, until another begins.
    void start();
    void stop();

private:
    const gr::logger_ptr d_logger;
};

/// For a fault that comes and goes. It is said once, and stands until it has been gone for a while.
class lingering_notice
{
public:
    lingering_notice(notifier& notes, notifier::topic subject) : d_notes(notes), d_subject(subject)
    {
    }

    void restart() { d_left = 0; }

    /// For each stretch of so many seconds. `text` is called only when it is to be said.
    template <class Text>
    void update(bool holds, double seconds, Text text)
    {
        constexpr double lingering_seconds = 5;
        const bool stood = d_left > 0;
        d_left = holds ? lingering_seconds : std::max(d_left - seconds, 0.0);
        if (stood != (d_left > 0))
            d_notes.say(d_subject, holds ? text() : "");
    }

private:
    notifier& d_notes;
    const notifier::topic d_subject;
    double d_left = 0; // s
};

/// In s of the stream, between two status messages: as often as a person can read them.
constexpr double status_interval = 0.1;
/// Interference is worth a word once it has doubled the floor.
constexpr double least_interference = 2;

/// What the blocks of this process have to say, each text once.
std::vector<std::string> notices(std::optional<notifier::topic> only = {});

/// For a program that prints them itself: keeps notices off the console, and gives all that were
/// said since the last call, withdrawn or not.
std::vector<std::pair<notifier::topic, std::string>> collect_notices(bool go_on);

/// A number as it should read in a notice, and one rounded to so many decimals.
std::string shown(double value);
std::string shown(double value, int decimals);

/// The notice for an exception that ends a block.
std::string failure_text(const std::exception&);

} // namespace gr::pqradar
