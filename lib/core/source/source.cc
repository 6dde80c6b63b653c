// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "ideal_receiver.h"
#include "jammer_signal.h"
#include "radio_faults.h"
#include "radio_user.h"

#include <algorithm>

namespace gr::smccm {

/// Adds up the users, the jammer and the noise, one symbol period ahead of what it hands out, since
/// the ideal receiver's window reaches into the next period.
class Source::Mixer
{
public:
    explicit Mixer(const Scenario& scenario);

    const std::vector<Sample>& next_symbol(const SourceTruth& truth);
    void apply_levels();

    Scenario scenario;
    int active_users;

private:
    struct Period
    {
        std::vector<Sample> samples;
        std::vector<Sample> symbols;
        std::vector<Sample> channels;
        double noise_power = 0;
    };

    void render(Period& period);
    void add_noise(std::vector<Sample>& samples);
    Sample ideal_estimate();

    int d_code_chips;
    std::vector<UserSignal> d_users;
    std::optional<Resampler> d_shaper;
    std::vector<RadioUser> d_radio_users; // if there are any, d_users only tells the truth
    std::optional<IdealReceiver> d_ideal;
    JammerSignal d_jammer;
    RadioFaults d_faults;
    RandomStream d_noise;
    double d_noise_power = 0;

    Period d_current;
    Period d_next;
    std::uint64_t d_periods = 0;
    std::uint64_t d_samples = 0;
    Vector d_window;
    std::vector<Sample> d_scratch;
    std::vector<float> d_radius;
    std::vector<float> d_angle;
};

Source::Mixer::Mixer(const Scenario& scenario)
    : scenario(scenario),
      active_users(length_of(scenario.users)),
      d_code_chips(length_of(scenario.users.front().code)),
      d_jammer(this->scenario),
      d_faults(this->scenario),
      d_noise(scenario.seed, RandomStream::Purpose::noise, 0),
      d_window(Vector::Zero((d_code_chips + scenario.paths - 1L) * scenario.antennas))
{
    if (!is_chip_synchronous(scenario)) {
        d_shaper = RadioUser::make_shaper(scenario);
    }
    for (int user = 0; user < active_users; ++user) {
        d_users.emplace_back(scenario, user);
        if (d_shaper) {
            d_radio_users.emplace_back(scenario, user, *d_shaper);
        }
    }
    const auto longest = (static_cast<std::size_t>(d_code_chips * scenario.samples_per_chip) + 2) *
                         scenario.antennas;
    for (Period* period : {&d_current, &d_next}) {
        period->samples.reserve(longest);
        period->symbols.resize(d_users.size());
        period->channels.resize(d_users.size() * scenario.paths * scenario.antennas);
    }
    d_scratch.reserve(longest + 1UL * scenario.paths * scenario.antennas);
    d_radius.assign(longest + 16, 1);
    d_angle.assign(longest + 16, 0);
    apply_levels();
}

void Source::Mixer::apply_levels()
{
    d_noise_power = noise_power(scenario);
    for (int user = 0; user < length_of(d_users); ++user) {
        const double amplitude =
            user < active_users ? std::pow(10, scenario.users[user].power_db / 20) : 0;
        d_users[user].set_amplitude(amplitude);
        if (d_shaper) {
            d_radio_users[user].set_amplitude(amplitude);
        }
    }
}

const std::vector<Sample>& Source::Mixer::next_symbol(const SourceTruth& truth)
{
    if (d_periods == 0) {
        render(d_next);
    }
    std::swap(d_current, d_next);
    render(d_next);
    if (truth.symbols != nullptr) {
        std::copy(d_current.symbols.begin(), d_current.symbols.end(), truth.symbols);
    }
    if (truth.channels != nullptr) {
        std::copy(d_current.channels.begin(), d_current.channels.end(), truth.channels);
    }
    if (truth.mmse != nullptr) {
        *truth.mmse = ideal_estimate();
    }
    return d_current.samples;
}

void Source::Mixer::render(Period& period)
{
    const auto end = static_cast<std::uint64_t>(
        std::ceil(static_cast<double>(++d_periods * d_code_chips) * scenario.samples_per_chip));
    period.samples.assign((end - d_samples) * scenario.antennas, Sample());
    period.noise_power = d_noise_power;
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        d_users[user].write_truth(&period.symbols[user],
                                  &period.channels[user * scenario.paths * scenario.antennas]);
        if (d_shaper) {
            d_users[user].skip();
            d_radio_users[user].add_next(period.samples);
        } else {
            d_users[user].add_next(d_window.data());
        }
    }
    if (!d_shaper) {
        kernels().narrow(d_window.data(), length_of(period.samples), period.samples.data());
        shift_window(d_window, length_of(period.samples));
    }
    d_jammer.add_next(period.samples);
    add_noise(period.samples);
    d_faults.apply(period.samples);
    d_samples = end;
}

void Source::Mixer::add_noise(std::vector<Sample>& samples)
{
    if (d_noise_power == 0) {
        return;
    }
    for (std::size_t n = 0; n < samples.size(); ++n) {
        const std::uint64_t bits = d_noise.bits(d_samples * scenario.antennas + n);
        d_radius[n] =
            (static_cast<float>(static_cast<std::int64_t>(bits >> 32U)) + 0.5F) * 0x1p-32F;
        d_angle[n] =
            static_cast<float>(static_cast<std::int32_t>(bits)) * static_cast<float>(pi * 0x1p-31);
    }
    kernels().add_gaussian(d_radius.data(), d_angle.data(),
                           static_cast<float>(std::sqrt(d_noise_power)), length_of(samples),
                           samples.data());
}

Sample Source::Mixer::ideal_estimate()
{
    if (!d_ideal) {
        require_ideal_receiver(scenario);
        d_ideal.emplace(scenario);
    }
    d_scratch = d_current.samples;
    d_scratch.insert(d_scratch.end(), d_next.samples.begin(),
                     d_next.samples.begin() + (scenario.paths - 1L) * scenario.antennas);
    return d_ideal->estimate(d_scratch.data(), d_current.channels, d_current.noise_power);
}

Source::Source(const Scenario& scenario)
{
    validate(scenario);
    d_mixer = std::make_unique<Mixer>(scenario);
}

Source::~Source() = default;

const std::vector<Sample>& Source::next_symbol(const SourceTruth& truth)
{
    return d_mixer->next_symbol(truth);
}

void Source::set_ebn0_db(double ebn0_db)
{
    Scenario changed = scenario();
    changed.ebn0_db = ebn0_db;
    validate(changed);
    d_mixer->scenario.ebn0_db = ebn0_db;
    d_mixer->apply_levels();
}

void Source::set_user_power_db(int user, double power_db)
{
    require_range("the user's index", user, 0, length_of(scenario().users) - 1);
    require_range("power_db", power_db, -200, 200);
    d_mixer->scenario.users[user].power_db = power_db;
    d_mixer->apply_levels();
}

void Source::set_active_users(int count)
{
    require_range("the number of active users", count, 0, length_of(scenario().users));
    d_mixer->active_users = count;
    d_mixer->apply_levels();
}

int Source::active_users() const
{
    return d_mixer->active_users;
}
const Scenario& Source::scenario() const
{
    return d_mixer->scenario;
}

} // namespace gr::smccm
