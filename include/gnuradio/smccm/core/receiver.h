// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

#include <memory>

namespace gr::smccm {

struct ReceiverSettings
{
    double samples_per_chip = 1;
    std::optional<double>
        rolloff; ///< root raised cosine; without it each chip's samples are summed
    double max_offset_cycles_per_symbol = 0.5; ///< the carrier search covers plus and minus this
    double false_alarm = 1e-6; ///< at most about this chance that one search locks on noise
    /// The sample of a symbol's first chip, if known. Output then has one symbol a period from
    /// there on, locked or not.
    std::optional<double> start_sample;
    DespreaderSettings despreader;
    double offset_cycles_per_sample = 0; ///< where the signal lies in the band
    bool remove_jammers = true;
    double search_budget = 1;   ///< how much work searching may take, as a multiple of the usual
    std::optional<int> threads; ///< that share the codes; unset, one for each core
    bool cancel = false;        ///< subtract each code's users before decoding the others
};

/// Edits a running block's settings in place. It must not call that block's setters.
using ReceiverSettingsChange = std::function<void(ReceiverSettings&)>;

SMCCM_API void validate(const std::vector<Code>& codes, const ReceiverSettings& settings);

struct ReceiverStatus
{
    std::uint64_t symbols = 0;
    std::uint64_t updates = 0;
    std::uint64_t locks = 0;
    std::uint64_t invalid_samples = 0; ///< NaN or infinity, taken as zero
    bool locked = false;
    bool long_code_path = false;
    double sinr_db = 0;                 ///< estimated from about the last 128 symbols
    std::optional<double> mean_sinr_db; ///< from all the symbols in lock
    double update_rate = 0;             ///< over about the last 1000 symbols
    double carrier_cycles_per_symbol = 0;
    double clock_ppm = 0;
    std::vector<Sample> channel;       ///< `paths` taps, each with the antennas side by side
    std::uint64_t blanked_samples = 0; ///< zeroed as parts of pulses
    std::uint64_t jammed_samples = 0;  ///< that had a narrowband jammer taken out
    /// With several antennas, the rows of the filter's covariance between them, of unit trace. A
    /// broadband signal that has the gains a on them comes through with a power of a^H beam a.
    std::vector<Sample> beam;
    /// With several antennas, the carrier offset that was taken out of each, over the shortest
    /// code's symbol rate. All are 0 unless they were found not to be coherent.
    std::vector<double> antenna_offsets_cycles_per_symbol;
};

enum class EventKind : std::uint8_t
{
    lock,
    unlock,
    status
};

struct ReceiverEvent
{
    EventKind kind = EventKind::status;
    std::uint64_t symbol = 0; ///< how many symbols came before it
    double sample = 0;        ///< where the next one starts in the input
    ReceiverStatus status;
};

/// What one code has yielded. The receiver appends and the caller clears.
struct ReceiverOutput
{
    std::vector<Sample> symbols;       ///< soft, with the carrier removed
    std::vector<double> first_samples; ///< where each starts in the input
    std::vector<ReceiverEvent> events;
};

/// The best that one code's search has seen so far, locked on or not.
struct SearchReport
{
    /// The cells of the strongest dwell, carrier by carrier. The threshold is 1.
    std::vector<double> start_samples;
    std::vector<double> carriers_cycles_per_symbol;
    std::vector<float> strengths;

    /// The best symbols found in any cell above it; empty if there were none.
    std::vector<Sample> candidate_symbols;
    double candidate_sample = 0;
    double candidate_sinr_db = 0;
    bool candidate_matches_code = false;
    double needed_sinr_db = 0; ///< the least that can lock
};

/// From a radio's samples to symbols, for one or more codes behind one front end. Results do not
/// depend on how the samples are split between calls. Not thread-safe.
class SMCCM_API Receiver
{
public:
    explicit Receiver(const std::vector<Code>& codes, const ReceiverSettings& settings = {});
    Receiver(const Receiver&) = delete;
    Receiver& operator=(const Receiver&) = delete;
    ~Receiver();

    /// Each of the `count` samples has a value for every antenna, side by side.
    void process(const Sample* samples, std::size_t count);

    /// Samples were lost before the next one: search again from there.
    void mark_gap();

    /// Samples may have been lost there. That costs nothing, and dates the loss if there was one.
    void mark_possible_gap();

    /// The radio's centre frequency rises by this much from the next sample on. The receiver stays
    /// on its signals, until none of them is found any more or they would leave the band.
    void mark_retune(double step_cycles_per_sample);

    /// The stream has ended: decode what is still held. Later samples are refused.
    void finish();

    ReceiverOutput& output(int code);
    ReceiverStatus status(int code) const;
    SearchReport search_report(int code) const;

    /// No symbol still to come starts before this sample.
    double horizon_sample() const;
    std::uint64_t invalid_samples() const;

    /// As for Despreader, on every code. A frozen receiver still searches after a lost lock.
    void configure(const DespreaderSettings& settings);
    const DespreaderSettings& settings() const;

    /// Changes the receiver's own live settings too. Throws, changing nothing, if any other
    /// differs.
    void reconfigure(const ReceiverSettings& settings);

    void set_frozen(bool frozen);

    /// Drops every lock and searches again, unless the filters are trained or start cold.
    void reset();

private:
    struct Parts;
    std::unique_ptr<Parts> d_parts;
};

} // namespace gr::smccm
