// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR device that hears itself: driver=pqradar_loopback. Its arguments, with "role" left
// out, name one radio, which a source and a sink share. virtual_radio.py fills them in.
//
// The radio
//   tx_min, tx_max, rx_min, rx_max   its gains in dB. It starts at its highest transmit gain
//   most_dbm        sent for a sample of 1 at tx_max
//   full_scale_dbm  received as 1 at a gain of 0
//   noise_figure, phase_noise, bits
//   rx_step         dB, to a multiple of which the receive gain is rounded down
//   dc_dbm, spur_dbm                 DC and a tone at its input, which follow the gain
//   tx_port, rx_port                 the antennas that are connected; the others lose 100 dB
// Its driver's habits
//   agc             1 if the gain wanders until automatic gain is switched off
//   dc_removal      1 if a high-pass is on until it is switched off
//   role            "tx" or "rx" for a half-duplex device, which refuses the other direction
//   cyclic          so many samples are written once, and then repeat even with no stream
//   snapshot        after `queued` buffers of so many samples, one is taken every `transfer`
//   clock           1 to stamp the samples with a hardware time
//   overflow        samples between overflows
//   silent          1 to lose 4001 samples at each without a word, as a Lime does
//   realtime        1 to keep to the host's clock, and overflow when 50 ms have not been read
//   Always: +1 wraps round to -1, a bandwidth of 0 is the narrowest, and an I/Q balance scales I.
// The site
//   isolation       dB. Still echoes follow 10 and 150 samples later, 20 and 40 dB under that
//   walker          dB under the leakage, of an echo 4 samples late that approaches at `speed`
//   walker_until    s in a stream, after which it is gone
//   wifi            the share of the time, at `wifi_dbm`, within 10 MHz of `wifi_at` Hz
//   unplug, stall, hang   s in a stream, after which it gives errors, time-outs, or never returns
//   hang_starting, hang_stopping   "tx" or "rx", whose stream never does so
//   hang_opening    1 if the device never opens
//   seed
//   log             a file that gets a line at each change: what it now sends, the most that it
//                   has sent and received in dBm, and the receive gain

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <complex>
#include <condition_variable>
#include <fstream>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <thread>

namespace {

using sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;
using std::chrono::microseconds;
using std::chrono::steady_clock;

constexpr size_t history = 150, capacity = 1 << 18, mtu = 16000, table_size = 1 << 19;
constexpr double silence_dbm = -200, two_pi = 6.283185307179586;

float amplitude(double decibels)
{
    return float(std::pow(10, decibels / 20));
}

/// Without the checks for infinity that make std::complex's product slow.
sample times(sample a, sample b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

[[noreturn]] void hang()
{
    while (true)
        std::this_thread::sleep_for(std::chrono::hours(1));
}

struct direction {
    double gain = 0, carrier = 0;
    std::string port;
    bool streaming = false;
};

/// All members are under `mutex`.
struct radio {
    explicit radio(const Kwargs& given) : args(given), random(unsigned(number("seed")))
    {
        tx.gain = number("tx_max");
        agc = number("agc") > 0;
        dc_removal = number("dc_removal") > 0;
        // The phase keeps 0.99 of itself from sample to sample.
        std::normal_distribution<float> normal;
        const auto kick = float(number("phase_noise") / 360 * two_pi * std::sqrt(1 - 0.99 * 0.99));
        float phase = 0;
        for (size_t i = 0; i < table_size; i++) {
            noise.push_back(sample(normal(random), normal(random)) * std::sqrt(0.5f));
            oscillator.push_back(std::polar(1.f, phase = 0.99f * phase + kick * normal(random)));
        }
    }

    double number(const std::string& key, double otherwise = 0) const
    {
        return args.count(key) ? std::stod(args.at(key)) : otherwise;
    }

    bool repeats() const { return !loop.empty() && loop.size() == size_t(number("cyclic")); }
    double gain_dbm() const { return number("most_dbm") - number("tx_max") + tx.gain; }
    double sent_dbm() const
    {
        const bool sends = (tx.streaming || repeats()) && peak > 0;
        return sends ? gain_dbm() + 20 * std::log10(peak) : silence_dbm;
    }
    double loss_db() const
    {
        const bool connected = tx.port == args.at("tx_port") && rx.port == args.at("rx_port");
        return number("isolation") + (connected && tx.carrier == rx.carrier ? 0 : 100);
    }

    void log()
    {
        most_sent_dbm = std::max(most_sent_dbm, sent_dbm());
        if (args.count("log"))
            std::ofstream(args.at("log"), std::ios::app)
                << sent_dbm() << ' ' << most_sent_dbm << ' ' << most_sent_dbm - number("isolation")
                << ' ' << rx.gain << '\n';
    }

    /// What was sent: `history` old samples, and `count` new ones.
    std::vector<sample> take(size_t count)
    {
        std::vector<sample> taken(history + count);
        if (repeats()) {
            for (size_t i = 0, place = (time + 777) % loop.size(); i < taken.size(); i++) {
                taken[i] = loop[place];
                place = place + 1 < loop.size() ? place + 1 : 0;
            }
        } else if (waiting() >= count) {
            std::copy_n(air.begin() + std::ptrdiff_t(heard), taken.size(), taken.begin());
            if ((heard += count) > capacity) {
                air.erase(air.begin(), air.begin() + std::ptrdiff_t(heard));
                heard = 0;
            }
        }
        time += count;
        return taken;
    }

    size_t waiting() const { return std::max(air.size() - heard, history) - history; }
    double seconds() const { return double(time) / rate; }

    void receive(sample* out, size_t count)
    {
        const double doppler = two_pi * 2 * number("speed", 1.5) * tx.carrier / 299792458; // rad/s
        const bool walks = number("walker") > 0 && seconds() < number("walker_until", 1e9);
        sample walker = std::polar(walks ? amplitude(-number("walker")) : 0,
                                   float(std::fmod(doppler * seconds(), two_pi)));
        const sample turn = std::polar(1.f, float(doppler / rate));
        const double wander = agc ? double(random() % 12) : 0;
        const double step = number("rx_step", 1), gain = step * std::floor(rx.gain / step);
        const double scale_db = gain + wander - number("full_scale_dbm");
        const float leakage = amplitude(gain_dbm() - loss_db() + scale_db);
        const double thermal_db = -174 + 10 * std::log10(rate) + number("noise_figure") + scale_db;
        const float hiss = std::hypot(amplitude(thermal_db), amplitude(-60));

        const size_t first = time, noise_at = random() % (table_size - mtu);
        const std::vector<sample> sent = take(count);
        for (size_t i = 0; i < count; i++) {
            const sample* now = &sent[history + i];
            const sample echoes = now[0] + times(sample(0, 0.1f), now[-10]) + 0.01f * now[-150] +
                                  times(walker, now[-4]);
            out[i] = leakage * times(echoes, oscillator[(first + i) % table_size]) +
                     hiss * noise[noise_at + i];
            walker = times(walker, turn);
        }
        add_wifi(out, count, first, amplitude(number("wifi_dbm", -50) + scale_db));
        add_tone(out, count, first, "dc_dbm", 0, scale_db);
        add_tone(out, count, first, "spur_dbm", 0.21, scale_db);
        filter(out, count);
        convert(out, count);
    }

    /// Packets of 0.5 ms, in slots that a hash picks.
    void add_wifi(sample* out, size_t count, size_t first, float level)
    {
        const double share = number("wifi");
        if (share == 0 || std::abs(rx.carrier - number("wifi_at")) > 10e6)
            return;
        const size_t slot = size_t(0.5e-3 * rate), noise_at = random() % (table_size - mtu);
        for (size_t i = 0; i < count; i++) {
            const uint64_t number = (first + i) / slot + 1;
            const uint64_t hash = number * number * 0x9e3779b97f4a7c15 >> 48;
            if (double(hash) < share * 65536)
                out[i] += level * noise[noise_at + i];
        }
    }

    /// `cycles` is a sample's, and `key` names the power.
    void add_tone(
        sample* out, size_t count, size_t first, const char* key, double cycles, double scale_db)
    {
        if (!args.count(key))
            return;
        const sample turn = std::polar(1.f, float(two_pi * cycles));
        sample tone = std::polar(amplitude(number(key) + scale_db),
                                 float(two_pi * std::fmod(cycles * double(first) + 0.125, 1)));
        for (size_t i = 0; i < count; i++, tone = times(tone, turn))
            out[i] += tone;
    }

    void filter(sample* out, size_t count)
    {
        for (size_t i = 0; i < count && bandwidth < rate; i++)
            out[i] = low_passed += float(bandwidth / rate) * (out[i] - low_passed);
        for (size_t i = 0; i < count && dc_removal; i++)
            out[i] -= dc += 0.2f * (out[i] - dc);
    }

    void convert(sample* out, size_t count) const
    {
        const auto steps = float(std::pow(2, number("bits", 12) - 1));
        const auto rounded = [steps](float value) {
            const float shifted = std::min(std::max(steps * value, -steps), steps - 1) + steps;
            return (float(int(shifted + 0.5f)) - steps) / steps;
        };
        for (size_t i = 0; i < count; i++)
            out[i] = {rounded(i_gain * out[i].real()), rounded(out[i].imag())};
    }

    const Kwargs args;
    std::mt19937 random;
    std::mutex mutex;
    std::condition_variable changed;
    direction tx, rx;
    double rate = 1e6, bandwidth = 200e3, most_sent_dbm = silence_dbm;
    bool agc, dc_removal;
    float i_gain = 1, peak = 0;
    sample low_passed, dc;
    std::vector<sample> noise, oscillator, air, loop;
    size_t heard = 0;                              // of `air`
    size_t time = 0, delivered = 0, overflows = 0; // samples and a count, within the stream
    steady_clock::time_point started;
};

class loopback : public SoapySDR::Device
{
public:
    explicit loopback(Kwargs args) : d_role(args["role"])
    {
        static std::map<Kwargs, std::weak_ptr<radio>> radios;
        args.erase("role");
        if (args.count("hang_opening"))
            hang();
        if (!(d = radios[args].lock()))
            radios[args] = d = std::make_shared<radio>(args);
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfoList known(2); // SoapyBladeRF's; GNU Radio refuses any that is not listed
        known[0].key = "buffers";
        known[1].key = "buflen";
        return known;
    }
    size_t getStreamMTU(Stream*) const override { return mtu; }
    bool hasHardwareTime(const std::string&) const override { return d->number("clock") > 0; }

    std::vector<std::string> listAntennas(int way, size_t) const override
    {
        return {d->args.at(way == SOAPY_SDR_TX ? "tx_port" : "rx_port"), "BAND1", "BAND2", "LNAW"};
    }
    void setAntenna(int way, size_t, const std::string& name) override { side(way).port = name; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e3, 1e8}}; }
    void setSampleRate(int, size_t, double rate) override { d->rate = rate; }
    double getSampleRate(int, size_t) const override { return d->rate; }
    void setFrequency(int way, size_t, double hertz, const Kwargs&) override
    {
        side(way).carrier = hertz;
    }
    double getFrequency(int way, size_t) const override { return side(way).carrier; }
    SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{0, 1e8}}; }
    void setBandwidth(int, size_t, double hertz) override { d->bandwidth = std::max(hertz, 200e3); }
    bool hasGainMode(int way, size_t) const override { return way == SOAPY_SDR_RX; }
    void setGainMode(int, size_t, bool automatic) override { d->agc = automatic; }
    bool hasDCOffsetMode(int way, size_t) const override { return way == SOAPY_SDR_RX; }
    void setDCOffsetMode(int, size_t, bool automatic) override { d->dc_removal = automatic; }
    bool hasIQBalance(int, size_t) const override { return true; }
    void setIQBalance(int, size_t, const std::complex<double>& balance) override
    {
        d->i_gain = float(std::min(std::abs(balance), 1.0));
    }

    SoapySDR::Range getGainRange(int way, size_t) const override
    {
        const std::string name = way == SOAPY_SDR_TX ? "tx" : "rx";
        return {d->number(name + "_min"), d->number(name + "_max")};
    }
    void setGain(int way, size_t, double gain) override
    {
        const std::lock_guard lock(d->mutex);
        side(way).gain = gain;
        d->log();
    }

    Stream*
    setupStream(int way, const std::string&, const std::vector<size_t>&, const Kwargs&) override
    {
        return reinterpret_cast<Stream*>(&side(way));
    }

    int activateStream(Stream* stream, int, long long, size_t) override
    {
        const std::lock_guard lock(d->mutex);
        hang_if("hang_starting", stream); // with the lock held, as SoapyLMS7 holds its own
        auto* way = reinterpret_cast<direction*>(stream);
        way->streaming = true;
        if (way == &d->tx) {
            d->air.assign(history + 40 + d->random() % 20000, 0); // the latency
            d->heard = 0;
        } else {
            d->time = d->delivered = d->overflows = 0;
            d->started = steady_clock::now();
        }
        return 0;
    }

    int deactivateStream(Stream* stream, int, long long) override
    {
        hang_if("hang_stopping", stream);
        const std::lock_guard lock(d->mutex);
        auto* way = reinterpret_cast<direction*>(stream);
        way->streaming = false;
        if (way == &d->tx && !d->repeats()) {
            d->air.clear();
            d->heard = 0;
            d->peak = 0;
        }
        d->log();
        d->changed.notify_all();
        return 0;
    }

    int writeStream(
        Stream*, const void* const* buffers, size_t count, int&, long long, long wait_us) override
    {
        std::unique_lock lock(d->mutex);
        if (!d->changed.wait_for(lock, microseconds(wait_us),
                                 [&] { return d->waiting() < capacity || !d->tx.streaming; }))
            return 0; // as a time-out, of which the sink would complain
        const auto* in = static_cast<const float*>(buffers[0]);
        auto& target = d->number("cyclic") > 0 ? d->loop : d->air;
        count = std::min(count, mtu);
        target.resize(target.size() + count);
        auto* out = reinterpret_cast<float*>(&target[target.size() - count]);
        float peak = d->peak;
        for (size_t i = 0; i < 2 * count; i++) {
            out[i] = in[i] >= 1 ? in[i] - 2 : in[i];
            peak = std::max(peak, std::abs(out[i]));
        }
        if (peak > d->peak) {
            d->peak = peak;
            d->log();
        }
        d->changed.notify_all();
        return int(count);
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long wait_us) override
    {
        std::unique_lock lock(d->mutex);
        if (const int fault = failure(lock, wait_us))
            return fault;
        const size_t lost = samples_to_lose();
        count = lost ? lost : std::min({count, mtu, rest_of_snapshot()});
        if (d->number("realtime") > 0) {
            const std::chrono::duration<double> due(double(d->time + count) / d->rate);
            lock.unlock();
            std::this_thread::sleep_until(d->started + due);
            lock.lock();
        }
        if (!d->changed.wait_for(lock, microseconds(wait_us), [&] {
                return d->repeats() || !d->tx.streaming || d->waiting() >= count;
            }))
            return SOAPY_SDR_TIMEOUT;
        d->changed.notify_all();
        if (lost) {
            d->take(lost);
            d->overflows++;
            if (d->number("silent") == 0)
                return SOAPY_SDR_OVERFLOW;
            count = 0;
        }
        flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = SoapySDR::ticksToTimeNs((long long)d->time, d->rate);
        d->receive(static_cast<sample*>(buffers[0]), count);
        d->delivered += count;
        await_next_snapshot();
        return int(count);
    }

private:
    direction& side(int way) const
    {
        if (d_role == (way == SOAPY_SDR_TX ? "rx" : "tx"))
            throw std::runtime_error("this device is half duplex");
        return way == SOAPY_SDR_TX ? d->tx : d->rx;
    }

    void hang_if(const std::string& fault, const void* stream) const
    {
        if (d->args.count(fault) && d->args.at(fault) == (stream == &d->tx ? "tx" : "rx"))
            hang();
    }

    /// SoapySDR's code for it, or 0.
    int failure(std::unique_lock<std::mutex>& lock, long wait_us) const
    {
        const auto is_due = [&](const char* fault) {
            return d->seconds() > d->number(fault, 1e18);
        };
        if (is_due("unplug"))
            return SOAPY_SDR_STREAM_ERROR;
        if (!is_due("stall") && !is_due("hang"))
            return 0;
        const microseconds wait = is_due("hang") ? std::chrono::hours(1) : microseconds(wait_us);
        lock.unlock();
        std::this_thread::sleep_for(wait);
        return SOAPY_SDR_TIMEOUT;
    }

    size_t samples_to_lose() const
    {
        const std::chrono::duration<double> elapsed = steady_clock::now() - d->started;
        if (d->number("realtime") > 0 && elapsed.count() > d->seconds() + 0.05)
            return capacity / 2;
        const auto interval = size_t(d->number("overflow"));
        if (!interval || d->time < interval * (d->overflows + 1))
            return 0;
        return d->number("silent") > 0 ? 4001 : 1 + d->random() % 30000;
    }

    size_t rest_of_snapshot() const
    {
        const auto size = size_t(d->number("snapshot"));
        return size ? size - d->delivered % size : mtu;
    }

    void await_next_snapshot()
    {
        const auto size = size_t(d->number("snapshot"));
        const auto queued = size_t(d->number("queued", 4)),
                   transfer = size_t(d->number("transfer"));
        if (size && d->delivered % size == 0 && d->delivered >= queued * size)
            d->time = std::max(d->time,
                               (d->delivered / size - queued + 1) * transfer + d->random() % 30000);
    }

    const std::string d_role;
    std::shared_ptr<radio> d;
};

const SoapySDR::Registry registry(
    "pqradar_loopback",
    [](const Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs& args) -> SoapySDR::Device* { return new loopback(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
