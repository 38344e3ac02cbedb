// SPDX-License-Identifier: GPL-3.0-or-later
#include "notices.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace gr::pqradar {
namespace {

// Never freed, since blocks may outlive static objects. The mutex guards every notifier too.
std::mutex& mutex = *new std::mutex;
std::vector<notifier*>& notifiers = *new std::vector<notifier*>;
std::map<std::string, std::string>& words = *new std::map<std::string, std::string>;

bool concerns_maps(notifier::topic subject)
{
    return subject == notifier::topic::floor || subject == notifier::topic::offset;
}

} // namespace

void set_notice_words(std::map<std::string, std::string> table)
{
    words = std::move(table);
}

std::string notice::text() const
{
    const bool has_words = words.count(kind);
    std::string text = has_words ? words.at(kind) : kind;
    for (const auto& [name, value] : values) {
        std::string shown = value.index() ? std::get<std::string>(value)
                                          : fmt::format("{:.10g}", std::get<double>(value));
        if (const auto phrase = words.find(name + "=" + shown); phrase != words.end())
            shown = phrase->second;
        if (!has_words)
            text += ", " + name + " = " + shown;
        else if (const size_t place = text.find("{" + name + "}"); place != text.npos)
            text.replace(place, name.size() + 2, shown);
    }
    return text;
}

notifier::notifier(gr::logger_ptr logger, gr::block* block)
    : d_logger(std::move(logger)), d_block(block)
{
    const std::lock_guard lock(mutex);
    notifiers.push_back(this);
    if (block)
        d_reached = {block->unique_id()};
}

notifier::~notifier()
{
    const std::lock_guard lock(mutex);
    notifiers.erase(std::find(notifiers.begin(), notifiers.end(), this));
}

/// Streams can be followed both ways, and messages only to their readers.
void notifier::visit(gr::block& block, bool upstream_too)
try {
    const auto detail = block.detail();
    if (!detail || !d_reached.insert(block.unique_id()).second)
        return;
    const pmt::pmt_t ports = block.message_ports_out();
    for (size_t i = 0; i < pmt::length(ports); i++) {
        const pmt::pmt_t port = pmt::vector_ref(ports, i);
        for (auto list = block.message_subscribers(port); pmt::is_pair(list);
             list = pmt::cdr(list)) {
            const auto reader = global_block_registry.block_lookup(pmt::caar(list));
            d_messages.emplace(reader->unique_id(), block.identifier() + pmt::write_string(port));
            if (const auto primitive = gr::cast_to_block_sptr(reader))
                visit(*primitive, upstream_too);
        }
    }
    for (int port = 0; upstream_too && port < detail->ninputs(); port++)
        if (const auto input = detail->input(unsigned(port)))
            visit(*input->buffer()->link(), true);
    for (int port = 0; port < detail->noutputs(); port++)
        for (size_t i = 0; i < detail->output(unsigned(port))->nreaders(); i++)
            visit(*detail->output(unsigned(port))->reader(i)->link(), upstream_too);
} catch (const std::exception&) { // a connection from an earlier run, to a block that is gone
}

bool notifier::shares_flowgraph(const notifier& other) const
{
    return !d_block || !other.d_block ||
           std::any_of(d_reached.begin(), d_reached.end(),
                       [&](long block) { return other.d_reached.count(block); });
}

void notifier::start()
{
    const std::lock_guard lock(mutex);
    d_reached.clear();
    d_messages.clear();
    d_standing.clear();
    d_running = true;
    if (d_block) {
        visit(*d_block, false);
        d_fed = std::exchange(d_reached, {});
        visit(*d_block, true);
    }
    for (notifier* other : notifiers)
        if (d_block && !other->d_running && shares_flowgraph(*other)) { // of an earlier run
            other->d_standing.clear();
            other->d_messages.clear();
        }
}

void notifier::stop()
{
    const std::lock_guard lock(mutex);
    d_running = false;
}

void notifier::say(topic subject, const notice& news)
{
    const std::lock_guard lock(mutex);
    if (!news) {
        d_standing.erase(subject);
        return;
    }
    const std::string text = news.text();
    bool known = false; // each channel has blocks of its own, which all find the same fault
    notifier* collector = nullptr;
    for (notifier* each : notifiers)
        if (shares_flowgraph(*each)) {
            known |= each->d_standing.count(subject) && each->d_standing[subject] == text;
            collector = each->d_collected ? each : collector;
        }
    d_standing[subject] = text;
    if (!known && collector)
        collector->d_collected->push_back(news);
    else if (!known)
        d_logger->error("{}", text);
}

std::vector<notice> notifier::collect(bool go_on)
{
    const std::lock_guard lock(mutex);
    auto said = std::exchange(d_collected, std::nullopt).value_or(std::vector<notice>{});
    if (go_on)
        d_collected.emplace();
    return said;
}

size_t notifier::senders() const
{
    const std::lock_guard lock(mutex);
    std::set<std::string> ports;
    for (const notifier* each : notifiers)
        for (const auto& [reader, port] : each->d_messages)
            if (reader == d_block->unique_id())
                ports.insert(port);
    return ports.size();
}

std::vector<std::string> notifier::standing(long block)
{
    const std::lock_guard lock(mutex);
    std::vector<std::string> texts;
    for (const notifier* neighbour : notifiers)
        for (const notifier* each : notifiers)
            if (neighbour->d_reached.count(block) && neighbour->shares_flowgraph(*each))
                for (const auto& [subject, text] : each->d_standing)
                    if ((each->d_fed.count(block) || !concerns_maps(subject)) &&
                        std::count(texts.begin(), texts.end(), text) == 0)
                        texts.push_back(text);
    return texts;
}

} // namespace gr::pqradar
