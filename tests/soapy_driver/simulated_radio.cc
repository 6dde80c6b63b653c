// SPDX-License-Identifier: GPL-3.0-or-later
//
// driver=simulated: a radio whose air is files of complex floats, centred on 433.92 MHz. Tuning
// shifts the signal, gain scales it, and both directions keep to the sample rate.
//
//   record=FILE    where a sink's samples go
//   play=A:B       what a source hears, summed; after their ends there is only noise
//   noise=RMS      added by a source
//   overflow_at=N  a source reports an overflow after N samples, and loses some
//   hasty=1        after the first 0.1 s, samples come as fast as they are taken

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <complex>
#include <deque>
#include <fstream>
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
/// As in a USB radio, what is still queued when the stream closes is never sent.
constexpr std::size_t queued_samples = 1 << 18;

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
          d_paced_seconds(args.count("hasty") != 0 ? 0.1 : HUGE_VAL)
    {
        std::istringstream paths(argument(args, "play", ""));
        for (std::string path; std::getline(paths, path, ':');) {
            if (!d_played.emplace_back(path, std::ios::binary)) {
                throw std::runtime_error("cannot read " + path);
            }
        }
    }

    size_t getNumChannels(int /*direction*/) const override { return 1; }

    std::vector<std::string> listAntennas(int direction, size_t /*channel*/) const override
    {
        return {direction == SOAPY_SDR_RX ? "RX" : "TX"};
    }

    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {-60, 60};
    }

    void setGain(int /*direction*/, size_t /*channel*/, double gain_db) override
    {
        d_gain = std::pow(10, gain_db / 20);
    }

    void setFrequency(int /*direction*/,
                      size_t /*channel*/,
                      double frequency_hz,
                      const Kwargs& /*args*/) override
    {
        d_frequency_hz = frequency_hz;
    }

    double getFrequency(int /*direction*/, size_t /*channel*/) const override
    {
        return d_frequency_hz;
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e5, 2e7}};
    }

    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate_hz) override
    {
        d_rate_hz = std::round(rate_hz / 1e3) * 1e3; // a real clock has steps too
    }

    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate_hz; }

    Stream* setupStream(int /*direction*/,
                        const std::string& format,
                        const std::vector<size_t>& /*channels*/,
                        const Kwargs& /*args*/) override
    {
        if (format != SOAPY_SDR_CF32) {
            throw std::runtime_error("the only format is CF32");
        }
        return reinterpret_cast<Stream*>(this);
    }

    size_t getStreamMTU(Stream* /*stream*/) const override { return transfer_samples; }

    int activateStream(Stream* /*stream*/, int /*flags*/, long long /*ns*/, size_t /*n*/) override
    {
        if (!d_record_path.empty()) {
            d_recording.open(d_record_path, std::ios::binary);
        }
        d_started = Clock::now();
        return 0;
    }

    int deactivateStream(Stream* /*stream*/, int /*flags*/, long long /*ns*/) override
    {
        d_recording.close();
        return 0;
    }

    int readStream(Stream* /*stream*/,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& /*ns*/,
                   long /*timeout_us*/) override
    {
        flags = 0;
        if (d_overflow_at > 0 && d_samples == d_overflow_at) {
            hear(lost_samples);
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, transfer_samples);
        if (d_samples < d_overflow_at) {
            count = std::min(count, d_overflow_at - d_samples);
        }
        const std::vector<Sample> heard = hear(count);
        std::copy(heard.begin(), heard.end(), static_cast<Sample*>(buffers[0]));
        return static_cast<int>(count);
    }

    int writeStream(Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& /*flags*/,
                    long long /*ns*/,
                    long /*timeout_us*/) override
    {
        const auto* given = static_cast<const Sample*>(buffers[0]);
        std::vector<Sample> samples(given, given + std::min(count, transfer_samples));
        pass_through_tuner(samples, d_frequency_hz - air_centre_hz);
        d_queue.insert(d_queue.end(), samples.begin(), samples.end());
        for (; d_queue.size() > queued_samples; d_queue.pop_front()) {
            d_recording.write(reinterpret_cast<const char*>(&d_queue.front()), sizeof(Sample));
        }
        d_recording.flush();
        return static_cast<int>(samples.size());
    }

private:
    std::vector<Sample> hear(std::size_t count)
    {
        std::vector<Sample> sum(count);
        for (Sample& sample : sum) {
            sample = d_noise_rms * Sample{d_normal(d_random), d_normal(d_random)};
        }
        for (std::ifstream& file : d_played) {
            std::vector<Sample> part(count);
            file.read(reinterpret_cast<char*>(part.data()),
                      static_cast<std::streamsize>(count * sizeof(Sample)));
            for (std::size_t n = 0; n < count; ++n) {
                sum[n] += part[n];
            }
        }
        pass_through_tuner(sum, air_centre_hz - d_frequency_hz);
        return sum;
    }

    /// Returns no sooner than a radio would.
    void pass_through_tuner(std::vector<Sample>& samples, double shift_hz)
    {
        const double step_rad = 2 * M_PI * shift_hz / d_rate_hz;
        const std::complex<double> step = std::polar(1.0, step_rad);
        std::complex<double> factor = std::polar(d_gain, step_rad * static_cast<double>(d_samples));
        for (Sample& sample : samples) {
            sample *= Sample(factor);
            factor *= step;
        }
        d_samples += samples.size();
        std::this_thread::sleep_until(
            d_started + std::chrono::duration<double>(
                            std::min(d_paced_seconds, static_cast<double>(d_samples) / d_rate_hz)));
    }

    std::string d_record_path;
    float d_noise_rms;
    std::size_t d_overflow_at;
    double d_paced_seconds;
    std::vector<std::ifstream> d_played;
    std::ofstream d_recording;
    std::deque<Sample> d_queue;

    double d_gain = 1;
    double d_frequency_hz = air_centre_hz;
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
