// SPDX-License-Identifier: GPL-3.0-or-later
//
// driver=simulated: a radio whose air is files of complex floats, centred on 433.92 MHz. Tuning
// shifts the signal, gain scales it, and both directions keep to the sample rate.
//
//   record=FILE     what a sink sends, in the manner of transmit_queue.h
//   bursts=FILE     a line for each end of burst, with the count of samples so far
//   play=A:B        what a source hears, summed; after their ends there is only noise
//   channels=N      of a source, each with its own tuner; a played file has them side by side
//   noise=RMS       added by a source
//   overflow_at=N   a source reports an overflow after N samples, and loses some
//   hasty=1         after the first 0.1 s, a source's samples come as fast as they are taken
//   whole_mhz=1     the sample rates are a list, 1 to 20 MHz
//   boot_gain=DB    the gain until one is set
//   stuck=1         it ignores a new frequency, as a Pluto does one that fails
//   fault=KIND      open-hang or start-throw; or after fault_at=N samples: silence, error, throw
//                   or hang

#include "transmit_queue.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <complex>
#include <fstream>
#include <optional>
#include <random>
#include <sstream>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

constexpr double air_centre_hz = 433.92e6;
constexpr std::size_t transfer_samples = 16384;
constexpr std::size_t lost_samples = 1013; // no whole number of chips

struct Tuner
{
    double gain_db;
    double frequency_hz;
};

std::string argument(const Kwargs& args, const std::string& key, const std::string& otherwise)
{
    return args.count(key) != 0 ? args.at(key) : otherwise;
}

class SimulatedRadio final : public SoapySDR::Device
{
public:
    explicit SimulatedRadio(const Kwargs& args)
        : d_record_path(argument(args, "record", "")),
          d_noise_rms(std::stof(argument(args, "noise", "0"))),
          d_overflow_at(std::stoull(argument(args, "overflow_at", "0"))),
          d_paced_seconds(args.count("hasty") != 0 ? 0.1 : HUGE_VAL),
          d_whole_mhz(args.count("whole_mhz") != 0),
          d_is_stuck(args.count("stuck") != 0),
          d_fault(argument(args, "fault", "")),
          d_fault_at(std::stoull(argument(args, "fault_at", "0"))),
          d_bursts(argument(args, "bursts", "")),
          d_tuners(std::stoul(argument(args, "channels", "1")),
                   {std::stod(argument(args, "boot_gain", "0")), air_centre_hz})
    {
        if (d_fault == "open-hang") {
            std::ofstream(d_record_path) << "opening";
            hang();
        }
        std::istringstream paths(argument(args, "play", ""));
        for (std::string path; std::getline(paths, path, ':');) {
            if (!d_played.emplace_back(path, std::ios::binary)) {
                throw std::runtime_error("cannot read " + path);
            }
        }
    }

    size_t getNumChannels(int /*direction*/) const override { return d_tuners.size(); }

    std::vector<std::string> listAntennas(int direction, size_t /*channel*/) const override
    {
        return {direction == SOAPY_SDR_RX ? "RX" : "TX"};
    }

    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {-60, 60};
    }

    void setGain(int /*direction*/, size_t channel, double gain_db) override
    {
        d_tuners.at(channel).gain_db = gain_db;
    }

    double getGain(int /*direction*/, size_t channel) const override
    {
        return d_tuners.at(channel).gain_db;
    }

    void setFrequency(int /*direction*/,
                      size_t channel,
                      double frequency_hz,
                      const Kwargs& /*args*/) override
    {
        if (!d_is_stuck) {
            d_tuners.at(channel).frequency_hz = frequency_hz;
        }
    }

    double getFrequency(int /*direction*/, size_t channel) const override
    {
        return d_tuners.at(channel).frequency_hz;
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        SoapySDR::RangeList rates;
        for (int mhz = 1; mhz <= 20 && d_whole_mhz; ++mhz) {
            rates.emplace_back(mhz * 1e6, mhz * 1e6);
        }
        return d_whole_mhz ? rates : SoapySDR::RangeList{{1e5, 2e7}};
    }

    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate_hz) override
    {
        d_rate_hz = std::round(rate_hz / 1e3) * 1e3; // a real clock has steps too
    }

    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate_hz; }

    void setBandwidth(int /*direction*/, size_t /*channel*/, double bandwidth_hz) override
    {
        if (bandwidth_hz <= 0) {
            throw std::runtime_error("UHD would take a bandwidth of 0 for 200 kHz");
        }
    }

    Stream* setupStream(int /*direction*/,
                        const std::string& format,
                        const std::vector<size_t>& channels,
                        const Kwargs& /*args*/) override
    {
        if (format != SOAPY_SDR_CF32) {
            throw std::runtime_error("the only format is CF32");
        }
        d_streamed = channels;
        return reinterpret_cast<Stream*>(this);
    }

    size_t getStreamMTU(Stream* /*stream*/) const override { return transfer_samples; }

    int activateStream(Stream* /*stream*/, int /*flags*/, long long /*ns*/, size_t /*n*/) override
    {
        if (d_fault == "start-throw") {
            throw std::runtime_error("no buffer");
        }
        if (!d_record_path.empty()) {
            d_queue.emplace(d_record_path, d_rate_hz);
        }
        d_started = Clock::now();
        return 0;
    }

    int deactivateStream(Stream* /*stream*/, int /*flags*/, long long /*ns*/) override
    {
        d_queue.reset();
        return 0;
    }

    int readStream(Stream* /*stream*/,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& /*ns*/,
                   long timeout_us) override
    {
        flags = 0;
        if (const int error = fail(timeout_us)) {
            return error;
        }
        if (d_overflow_at > 0 && d_samples == d_overflow_at) {
            hear(lost_samples);
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, transfer_samples);
        if (d_samples < d_overflow_at) {
            count = std::min(count, d_overflow_at - d_samples);
        }
        const std::vector<std::vector<Sample>> heard = hear(count);
        for (std::size_t port = 0; port < d_streamed.size(); ++port) {
            const std::vector<Sample>& own = heard.at(d_streamed[port]);
            std::copy(own.begin(), own.end(), static_cast<Sample*>(buffers[port]));
        }
        return static_cast<int>(count);
    }

    int writeStream(Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long /*ns*/,
                    long timeout_us) override
    {
        if (const int error = fail(timeout_us)) {
            return error;
        }
        const auto* given = static_cast<const Sample*>(buffers[0]);
        std::vector<Sample> samples(given, given + std::min(count, transfer_samples));
        for (Sample& sample : samples) {
            sample = {wrapped(sample.real()), wrapped(sample.imag())};
        }
        pass_through(d_tuners[0], samples, 1);
        d_samples += samples.size();
        if (d_queue) {
            d_queue->push(samples);
        }
        if ((flags & SOAPY_SDR_END_BURST) != 0 && samples.size() == count) {
            d_bursts << d_samples << '\n' << std::flush;
        }
        return static_cast<int>(samples.size());
    }

private:
    [[noreturn]] static void hang()
    {
        for (;;) {
            std::this_thread::sleep_for(std::chrono::seconds(1));
        }
    }

    /// As a cast to 8 bits with no clamp leaves it
    static float wrapped(float value)
    {
        return static_cast<float>(static_cast<std::int8_t>(static_cast<int>(127 * value))) / 127;
    }

    /// SoapySDR's code for the fault, once that is due, and otherwise 0.
    int fail(long timeout_us) const
    {
        if (d_fault.empty() || d_samples < d_fault_at) {
            return 0;
        }
        if (d_fault == "throw") {
            throw std::runtime_error("unplugged");
        }
        if (d_fault == "hang") {
            hang();
        }
        if (d_fault == "silence") {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        return SOAPY_SDR_STREAM_ERROR;
    }

    /// On each channel. Returns no sooner than a radio would.
    std::vector<std::vector<Sample>> hear(std::size_t count)
    {
        const std::size_t channels = d_tuners.size();
        std::vector<std::vector<Sample>> sum(channels, std::vector<Sample>(count));
        for (std::vector<Sample>& own : sum) {
            for (Sample& sample : own) {
                sample = d_noise_rms * Sample{d_normal(d_random), d_normal(d_random)};
            }
        }
        for (std::ifstream& file : d_played) {
            std::vector<Sample> part(count * channels);
            file.read(reinterpret_cast<char*>(part.data()),
                      static_cast<std::streamsize>(part.size() * sizeof(Sample)));
            for (std::size_t n = 0; n < part.size(); ++n) {
                sum[n % channels][n / channels] += part[n];
            }
        }
        for (std::size_t channel = 0; channel < channels; ++channel) {
            pass_through(d_tuners[channel], sum[channel], -1);
        }
        d_samples += count;
        std::this_thread::sleep_until(
            d_started + std::chrono::duration<double>(
                            std::min(d_paced_seconds, static_cast<double>(d_samples) / d_rate_hz)));
        return sum;
    }

    /// `direction` is 1 towards the air, and -1 from it.
    void pass_through(const Tuner& tuner, std::vector<Sample>& samples, int direction) const
    {
        const double shift_hz = direction * (tuner.frequency_hz - air_centre_hz);
        const double step_rad = 2 * M_PI * shift_hz / d_rate_hz;
        const std::complex<double> step = std::polar(1.0, step_rad);
        std::complex<double> factor =
            std::polar(std::pow(10, tuner.gain_db / 20), step_rad * static_cast<double>(d_samples));
        for (Sample& sample : samples) {
            sample *= Sample(factor);
            factor *= step;
        }
    }

    std::string d_record_path;
    float d_noise_rms;
    std::size_t d_overflow_at;
    double d_paced_seconds;
    bool d_whole_mhz;
    bool d_is_stuck;
    std::string d_fault;
    std::size_t d_fault_at;
    std::ofstream d_bursts;
    std::vector<std::ifstream> d_played;
    std::optional<TransmitQueue> d_queue;

    std::vector<Tuner> d_tuners;
    std::vector<std::size_t> d_streamed;
    double d_rate_hz = 1e6;
    std::size_t d_samples = 0;
    Clock::time_point d_started;
    // NOLINTNEXTLINE(bugprone-random-generator-seed): tests must repeat
    std::mt19937 d_random{1};
    std::normal_distribution<float> d_normal{0, static_cast<float>(M_SQRT1_2)};
};

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): how SoapySDR loads drivers
const SoapySDR::Registry registration(
    "simulated",
    [](const Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs& args) -> SoapySDR::Device* { return new SimulatedRadio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
