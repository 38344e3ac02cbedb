// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <map>
#include <optional>
#include <set>
#include <variant>

namespace gr::pqradar {

/// Something that the user should know. analysis/notice_words.py has the words for each kind.
struct notice {
    std::string kind; ///< empty for nothing
    std::map<std::string, std::variant<double, std::string>> values = {};

    explicit operator bool() const { return !kind.empty(); }
    /// In words; in a program without the Python half, as its kind and values.
    std::string text() const;
};

/// The Python half calls this once, as it loads.
void set_notice_words(std::map<std::string, std::string>);

/// A block's notices. Each goes to the console once, and stands for as long as it holds, so that a
/// display shows it even when no stream or message gets that far. Safe from any thread.
///
/// GNU Radio does not tell a block its flowgraph, so `start` follows the connections to find it.
class notifier
{
public:
    /// A block has at most one notice on each.
    enum class topic {
        wiring,
        alignment,
        lock,
        drop,
        floor,
        level,
        offset,
        rate,
        carrier,
        clock,
        failure
    };

    /// Without its block, it counts as part of every flowgraph.
    explicit notifier(gr::logger_ptr, gr::block* = nullptr);
    notifier(const notifier&) = delete;
    ~notifier();

    /// Replaces what was said on that topic; an empty notice withdraws it.
    void say(topic, const notice&);

    /// For the block's start() and stop(). What was said outlasts the run, until another begins.
    void start();
    void stop();

    /// For a program that prints them itself: keeps the flowgraph's notices off the console, and
    /// gives all that were said since the last call, withdrawn or not.
    std::vector<notice> collect(bool go_on);
    /// How many message ports feed the block in this run, of those that our blocks lead to.
    size_t senders() const;
    /// What holds now for the block with that unique_id(), each text once. What spoils one
    /// receiver's maps holds only downstream of it; all else may stop the whole flowgraph.
    static std::vector<std::string> standing(long block);

private:
    void visit(gr::block&, bool upstream_too);
    bool shares_flowgraph(const notifier&) const;

    const gr::logger_ptr d_logger;
    gr::block* const d_block;
    std::set<long> d_reached;                          // by unique_id(), its own too
    std::set<long> d_fed;                              // among those: the ones downstream
    std::set<std::pair<long, std::string>> d_messages; // among those: a reader, and a sender's port
    std::map<topic, std::string> d_standing;
    std::optional<std::vector<notice>> d_collected;
    bool d_running = false;
};

/// For a fault that comes and goes. It is said once, and stands until it has been gone for a while.
class lingering_notice
{
public:
    lingering_notice(notifier& notes, notifier::topic subject) : d_notes(notes), d_subject(subject)
    {
    }

    void restart() { d_left = 0; }

    /// For each stretch of so many seconds.
    void update(bool holds, double seconds, const notice& fault)
    {
        constexpr double lingering_seconds = 5;
        const bool stood = d_left > 0;
        d_left = holds ? lingering_seconds : std::max(d_left - seconds, 0.0);
        if (stood != (d_left > 0))
            d_notes.say(d_subject, holds ? fault : notice{});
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

} // namespace gr::pqradar
