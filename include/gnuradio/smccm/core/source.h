// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <memory>
#include <optional>

namespace gr::smccm {

struct User
{
    Code code;
    double power_db = 0; ///< 0 dB is amplitude 1
    /// Chip-spaced taps, used as they are. If empty, the scenario's path powers are placed at
    /// random.
    std::vector<Sample> channel;
    std::uint64_t enters_at = 0; ///< symbol
    std::optional<std::uint64_t> leaves_at;

    double delay_chips = 0;
    double carrier_cycles_per_symbol = 0;
    double clock_ppm = 0; ///< positive is fast
    /// Where each path comes from, off the broadside of the antennas. If empty they are random.
    std::vector<double> directions_deg;
};

/// What a jammer does, around its frequency and over its width and period.
enum class Jammer : std::uint8_t
{
    tone,
    keyed,   ///< off for one period, on for the next
    fm,      ///< modulated by a sine
    swept,   ///< upwards, once a period
    hopping, ///< to a random frequency each period
    pulsed,  ///< the same, but on for only a twentieth of the period
    noise,   ///< white, over the whole band; its power is that within the chip rate
};

/// What the source transmits. The first user is the wanted one.
struct Scenario
{
    std::vector<User> users;
    Modulation modulation = Modulation::qpsk;
    double ebn0_db = 15; ///< of a 0 dB user; infinity for no noise
    std::uint64_t seed = 0;

    int paths = 6; ///< the length of every channel
    /// Random channels have these paths, one or two chips apart, with random phases.
    std::vector<double> path_powers_db{0, -3, -6};
    double doppler_cycles_per_symbol = 0; ///< fd T of Clarke fading on every tap
    bool normalize_fading = false;        ///< hold each channel's norm constant as it fades

    double samples_per_chip = 1;
    std::optional<double> rolloff; ///< root raised cosine; without it chips are rectangular
    std::optional<double> tone_db; ///< a jammer's power, relative to a 0 dB user's
    double tone_cycles_per_chip = 0.1;
    Jammer jammer = Jammer::tone;
    double jammer_width_cycles_per_chip = 0.3;
    double jammer_period_symbols = 320;

    /// Faults of the receiving radio, which act on all that it hears and are not in the truth.
    /// The steps and the jump come after one interval, and are undone after the next.
    double step_interval_symbols = 3000;
    double carrier_step_cycles_per_symbol = 0;
    double phase_jump_deg = 0;
    double gain_step_db = 0;
    double carrier_ramp_cycles_per_symbol = 0; ///< added to the carrier each symbol
    double phase_noise_deg = 0;                ///< the RMS step of a random walk, each symbol

    /// If set, all users send frames of so many random bytes, after a lead-in of filler.
    std::optional<int> packet_bytes;
    int lead_in_symbols = 32;
    /// Under 1, each frame is a burst at a random time, and a user is on for this share of the
    /// time.
    double burst_duty = 1;
    double burst_spread_db = 0; ///< each burst is stronger than its user by up to this

    int antennas = 1;                           ///< in a line, half a wavelength apart
    std::optional<double> jammer_direction_deg; ///< unset, it is random
};

struct SentPacket
{
    int user = 0;
    std::uint64_t first_symbol = 0; ///< of its lead-in, if it has one
    int symbols = 0;
    double power_db = 0;
    std::vector<std::uint8_t> payload;
};

/// Those that lie wholly within the first so many symbol periods, in order of time.
SMCCM_API std::vector<SentPacket> packets_sent(const Scenario& scenario, std::uint64_t symbols);

SMCCM_API void validate(const Scenario& scenario);

/// Per chip after a unit-energy matched filter, which is also per sample.
SMCCM_API double noise_power(const Scenario& scenario);

/// Whether there is one sample a chip, with every user's symbols starting together.
SMCCM_API bool is_chip_synchronous(const Scenario& scenario);

SMCCM_API bool has_radio_faults(const Scenario& scenario);

/// Throws unless SourceTruth::mmse can be had for this scenario.
SMCCM_API void require_ideal_receiver(const Scenario& scenario);

/// Where Source::next_symbol() writes the truth. Any may be null.
struct SourceTruth
{
    Sample* symbols = nullptr; ///< one for each user
    Sample* channels =
        nullptr; ///< `paths` for each user and antenna, times its amplitude; zero while absent
    Sample* mmse = nullptr; ///< the ideal linear MMSE receiver's output; chip-synchronous only
};

/// A DS-CDMA uplink. The same scenario always gives the same samples. Not thread-safe.
class SMCCM_API Source
{
public:
    explicit Source(const Scenario& scenario);
    Source(const Source&) = delete;
    Source& operator=(const Source&) = delete;
    ~Source();

    /// The samples of the next symbol period, valid until the next call. Samples and channels have
    /// the antennas side by side.
    const std::vector<Sample>& next_symbol(const SourceTruth& truth = {});

    void set_ebn0_db(double ebn0_db);
    void set_user_power_db(int user, double power_db);
    /// Only the first `count` users transmit, and each only within its schedule.
    void set_active_users(int count);
    int active_users() const;
    const Scenario& scenario() const;

private:
    class Mixer;
    std::unique_ptr<Mixer> d_mixer;
};

} // namespace gr::smccm
