// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference_learner.h"

#include "core/settings/algorithms.h"
#include "lesson.h"

namespace gr::smccm {
namespace {

// These are empirical; benchmarks/random_links.py and link.py judge them.

/// An informative error surprises by what it has over this ratio to the usual, so a filter that
/// ages is replaced sooner. An update is due at the second for each symbol of memory, or for a RAKE
/// at the third. In calm, that is about half the memory, and 280 symbols.
constexpr float unsurprising_ratio = 1.4F;
constexpr float surprise_per_memory_symbol = 0.18F;
constexpr float white_surprise = 90;
constexpr float least_surprise = 0.3F; // or a drop in the noise would end all updates
constexpr int fewest_informative = 6;

/// Each further antenna makes an update dearer, and leaves room for broader nulls. So it waits this
/// much longer. benchmarks/antennas.py judges it.
constexpr float antenna_patience = 0.125F;

/// A short memory holds too few informative windows. At the usual update rate, so many of the
/// nearest then teach whether informative or not.
constexpr double near_symbols = 128;

/// Of the level. Chasing smaller errors makes filters that the least change upsets.
constexpr float least_error_share = 1e-3F;
constexpr float least_sample_noise_share = 3e-4F;

/// The usual errors may rise by the first at each update. By the second they are a disturbance, if
/// they also have the third of the power that makes a decision wrong. Under the fourth, that is no
/// danger.
constexpr float usual_growth = 1.3F;
constexpr float disturbed_ratio = 3;
constexpr float harmful_share = 0.2F;
constexpr float harmless_share = 0.1F;

/// The noise that sets the loading rises more slowly. Errors in a fade are mostly other users, and
/// more loading would let still more of them through. benchmarks/fading.py judges it.
constexpr float noise_growth = 1.03F;

/// A RAKE within this ratio of a noise floor that is no older than that has nobody to null.
constexpr float floor_ratio = 1.25F;
constexpr double floor_life_symbols = 512;

/// Outside the transmission, a window under this share of the level does not hold the user.
constexpr float quiet_share = 0.4F;

/// In the log of the errors: what whitening must gain, and a memory of half the length.
constexpr float least_gain = 0.02F;

/// A longer and a shorter memory are tried in turn, and more rarely after each of so many trials.
constexpr int most_trials = 4;

/// Of an error that just makes a decision wrong, for a symbol of unit size
float fatal_error_power(const Constellation& constellation)
{
    return static_cast<float>(power_of(constellation.point(0) - constellation.point(1)) / 4);
}

/// What a memory of twice the length must gain, so that the one that costs less work wins a near
/// tie. For a short code that is the longer one, whose updates are rarer. For a long code it is the
/// shorter, since an update grows with the square of its windows.
float doubling_handicap(const Plan& plan)
{
    constexpr float even_chips = 80;
    return least_gain *
           std::clamp(
               3 * std::log2(static_cast<float>(plan.period_chips * plan.antennas) / even_chips),
               -1.0F, 2.0F);
}

float handicap_of(int memory_symbols, const Plan& plan)
{
    const float handicap = doubling_handicap(plan);
    const int cheapest = handicap > 0 ? plan.shortest_memory_symbols : plan.longest_memory_symbols;
    return handicap * std::log2(static_cast<float>(memory_symbols) / static_cast<float>(cheapest));
}

int first_memory_symbols(const Plan& plan, double strong_rank)
{
    constexpr int windows_per_dimension = 6; // which lose 0.8 dB
    const int shortest = plan.shortest_memory_symbols;
    return doubling_handicap(plan) > 0 && windows_per_dimension * strong_rank < shortest
               ? shortest
               : std::min(2 * shortest, plan.longest_memory_symbols);
}

/// So many symbols around `middle`, moved to lie within `all` where they can.
Range around(const Range& middle, std::int64_t count, const Range& all)
{
    const std::int64_t end = std::min((middle.first + middle.end + count) / 2, all.end);
    const std::int64_t first = std::max(end - count, all.first);
    return Range{first, first + count}.joined(middle).within(all);
}

} // namespace

InterferenceLearner::InterferenceLearner(const Plan& plan,
                                         Record& record,
                                         Demodulator& demodulator,
                                         double strong_rank)
    : d_plan(plan),
      d_record(record),
      d_demodulator(demodulator),
      d_memory_symbols(first_memory_symbols(plan, strong_rank))
{
}

void InterferenceLearner::select(const Range& symbols)
{
    const DespreaderSettings& settings = d_plan.settings.despreader;
    const double rate = d_plan.update_rate();
    const auto fixed_power =
        static_cast<float>(std::pow(settings.gamma.value_or(constant_modulus_gamma), 2));
    d_bound.pace(rate, false);
    for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
        const auto symbol = d_record.symbol(index);
        const float error_power = power_of(symbol.output - times(symbol.gain, symbol.decision));
        const float surprise = error_power / d_error_power;
        // Twice the distance to a decision is on average the paper's error in the modulus.
        symbol.is_informative = settings.bound == Bound::fixed
                                    ? 2 * error_power > fixed_power * power_of(symbol.gain)
                                    : rate == 1 || d_bound.admits(surprise);
        if (symbol.is_informative) {
            ++d_informative;
            d_surprise += std::max(surprise - unsurprising_ratio, least_surprise);
        }
    }
}

bool InterferenceLearner::is_due() const
{
    const float enough = d_is_white
                             ? white_surprise
                             : surprise_per_memory_symbol * static_cast<float>(d_memory_symbols);
    const float patience = 1 + antenna_patience * static_cast<float>(d_plan.antennas - 1);
    return d_informative >= fewest_informative && !(d_surprise < patience * enough);
}

bool InterferenceLearner::is_disturbed(const Record::Segment& segment) const
{
    const float harmful_power = harmful_share * fatal_error_power(d_plan.constellation) * d_level;
    return segment.is_swamped ||
           segment.error_power > std::max(disturbed_ratio * d_error_power, harmful_power);
}

bool InterferenceLearner::mark_disturbed(const Range& segments)
{
    // A step in the radio's gain raises the noise with the level.
    if (const float level = d_record.nearest_to(segments.end * segment_symbols - 1).level;
        d_level > 0 && level > disturbed_ratio * d_level) {
        d_error_power *= level / d_level;
        d_noise_power *= level / d_level;
        d_level = level;
    }
    bool has_any = false;
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        d_record[number].is_disturbed = is_disturbed(d_record[number]);
        has_any = has_any || d_record[number].is_disturbed;
    }
    return has_any;
}

void InterferenceLearner::update(const Range& segments,
                                 const Range& readable,
                                 const std::shared_ptr<const Fingers>& white,
                                 bool is_provisional)
{
    const std::int64_t most =
        std::max(d_memory_symbols / 2, d_plan.later_symbols + 4 * segment_symbols) /
        segment_symbols;
    const std::int64_t parts = (segments.size() + most - 1) / most;
    for (std::int64_t part = 0; part < parts; ++part) {
        update_part({segments.first + segments.size() * part / parts,
                     segments.first + segments.size() * (part + 1) / parts},
                    readable, white, is_provisional);
    }
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        d_record[number].is_disturbed = false;
    }
    d_has_filter = true;
    d_informative = 0;
    d_surprise = 0;
}

void InterferenceLearner::update_part(const Range& segments,
                                      const Range& readable,
                                      const std::shared_ptr<const Fingers>& white,
                                      bool is_provisional)
{
    const Range taught = Record::symbols_of(segments).within(d_record.known);
    const Range near =
        around(taught,
               std::llround(near_symbols * std::min(1.0, d_plan.update_rate() / radio_update_rate)),
               readable);
    std::vector<std::pair<int, std::vector<std::int64_t>>> memories;
    const auto consider = [&](int symbols) {
        const Range range = around(taught, symbols, readable);
        if (memories.empty() || range != around(taught, memories[0].first, readable)) {
            memories.emplace_back(symbols,
                                  teachers(range, symbols <= 2 * near_symbols ? near : Range{}));
        }
    };
    consider(d_memory_symbols);
    if (!d_is_white && !is_provisional && --d_updates_to_trial <= 0) {
        const bool shorter =
            d_memory_symbols == d_plan.longest_memory_symbols ||
            (d_memory_symbols > d_plan.shortest_memory_symbols && d_trials % 2 == 0);
        d_updates_to_trial = 1 + 2 * d_trials * d_trials;
        d_trials = d_trials == most_trials ? most_trials - 1 : d_trials + 1;
        consider(std::clamp(shorter ? d_memory_symbols / 2 : 2 * d_memory_symbols,
                            d_plan.shortest_memory_symbols, d_plan.longest_memory_symbols));
    }

    Solution best{white, {}};
    float least = apply(best, segments) - least_gain;
    bool is_applied = true;
    const int memory_before = d_memory_symbols;
    const Errors as_white = errors_in(segments);
    const double chip =
        static_cast<double>(d_demodulator.sample_of(taught.end)) / d_plan.samples_per_chip;
    NoiseFloor& floor = d_demodulator.residual().noise_floor();
    // Long codes cannot speak for each other: a spur that one of them misses, another must null.
    const bool is_at_floor = !(d_plan.is_long && d_plan.shares_residual) &&
                             as_white.noise_power < floor_ratio * floor.noise_power &&
                             chip < floor.chip + d_plan.chips_for(floor_life_symbols);
    if (is_at_floor || (is_provisional &&
                        as_white.power < harmless_share * fatal_error_power(d_plan.constellation) *
                                             as_white.level)) {
        memories.clear();
    }
    for (auto memory = memories.rbegin(); memory != memories.rend(); ++memory) {
        Solution solution = solve(memory->second, taught, white);
        const float cost = apply(solution, segments) + handicap_of(memory->first, d_plan);
        is_applied = cost < least;
        if (is_applied) {
            least = cost;
            best = std::move(solution);
            d_memory_symbols = memory->first;
        }
    }
    if (!is_applied) {
        apply(best, segments);
    }
    d_is_white = best.fingers->is_white();
    if (d_is_white && !memories.empty() && !d_record[segments.end - 1].is_disturbed) {
        floor = {as_white.noise_power, chip};
    }
    d_trials = d_memory_symbols != memory_before ? d_trials % 2 : d_trials;
    if (const Errors errors = errors_in(segments);
        is_usable_power(errors.level) && std::isfinite(errors.noise_power)) {
        d_error_power = std::min(errors.power, usual_growth * d_error_power);
        d_noise_power = std::min(errors.noise_power, noise_growth * d_noise_power);
        d_level = errors.level;
        floor.noise_power =
            d_is_white ? floor.noise_power : std::min(floor.noise_power, errors.noise_power);
    }
}

/// Of these symbols, those whose windows are to learn from. Outside the transmission that is any in
/// which its filter hears nothing; the others may hold the wanted signal, which would null itself.
std::vector<std::int64_t> InterferenceLearner::teachers(const Range& symbols,
                                                        const Range& near) const
{
    std::vector<std::int64_t> chosen;
    for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
        bool teaches = true;
        if (d_record.on.has(index)) {
            teaches = d_record.symbol(index).is_informative || near.has(index);
        } else if (d_has_filter) {
            const Record::Segment& segment = d_record.nearest_to(index);
            const Sample output =
                inner(segment.filter.data(),
                      d_demodulator.windows_of(*segment.fingers, {index, index + 1}),
                      length_of(segment.filter));
            teaches = power_of(output) < quiet_share * segment.level;
        }
        if (teaches) {
            chosen.push_back(index);
        }
    }
    return chosen;
}

/// What to add to a window before it teaches. Under a newcomer, decisions follow the newcomer, and
/// subtracting them would hide just the part of it that the filter lets through.
Sample InterferenceLearner::own_signal_in(std::int64_t index) const
{
    if (!d_record.on.has(index)) {
        return 0;
    }
    const auto symbol = d_record.symbol(index);
    return d_record[Record::segment_of(index)].is_disturbed ? symbol.subtracted : 0;
}

InterferenceLearner::Solution
InterferenceLearner::solve(const std::vector<std::int64_t>& teachers,
                           const Range& taught,
                           const std::shared_ptr<const Fingers>& white) const
{
    Solution solution{white, {}};
    if (teachers.size() < fewest_informative) {
        return solution;
    }
    Lesson lesson(d_plan, *white, length_of(teachers));
    Samples restored;
    for (int k = 0; k < length_of(teachers); ++k) {
        const std::int64_t index = teachers[k];
        const Sample* window = d_demodulator.windows_of(*white, {index, index + 1});
        if (const Sample amplitude = own_signal_in(index); amplitude != Sample()) {
            const Record::Segment& segment = d_record[Record::segment_of(index)];
            restored = Eigen::Map<const Samples>(window, white->window_size());
            const auto places_of = [&](const Fingers& fingers) {
                const std::int64_t first = fingers.delays().first;
                return values_of({first, first + fingers.window_samples()}, d_plan.antennas);
            };
            add_taps(amplitude, segment.waveform, places_of(*segment.fingers), places_of(*white),
                     restored);
            window = restored.data();
        }
        lesson.set_window(k, window);
    }
    const auto first = std::lower_bound(teachers.begin(), teachers.end(), taught.first);
    const auto end = std::lower_bound(first, teachers.end(), taught.end);
    const Lesson::Result learned =
        lesson.solve(d_noise_power, first - teachers.begin(), end - first);
    if (learned.fingers) {
        solution = {learned.fingers, {}, learned.loading_energy};
        for (Eigen::Index k = 0; k < learned.left_out_shares.size(); ++k) {
            solution.left_out_shares.emplace_back(first[k], learned.left_out_shares[k]);
        }
    }
    return solution;
}

/// Sets the outputs too. Returns the mean log of the segments' errors.
float InterferenceLearner::apply(const Solution& solution, const Range& segments)
{
    auto factor = solution.left_out_shares.begin();
    float cost = 0;
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        Record::Segment& segment = d_record[number];
        d_demodulator.set_fingers(number, solution.fingers);
        segment.is_taught = segment.is_taught || !solution.fingers->is_white();
        segment.leave_none_out();
        d_demodulator.filter(number);
        const Range symbols = d_record.known_in(number);
        float energy = 0;
        float output_energy = 0;
        for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
            const auto symbol = d_record.symbol(index);
            if (factor != solution.left_out_shares.end() && factor->first == index) {
                // The constraint keeps the part along the signature from counting.
                const Sample taught = symbol.output - symbol.subtracted + own_signal_in(index);
                const float along =
                    power_of(taught) / (segment.noise_gain * solution.loading_energy);
                symbol.left_out_factor = 1 / std::min((factor++)->second + along, 1.0F);
                symbol.left_out_error = (symbol.left_out_factor - 1) * taught;
                symbol.output += symbol.left_out_error;
            }
            if (d_record.on.has(index)) {
                const Sample nearest =
                    d_plan.constellation.nearest(times(symbol.output, std::conj(symbol.gain)));
                energy += power_of(symbol.output - times(symbol.gain, nearest));
                output_energy += power_of(symbol.output);
            }
        }
        if (energy > 0) {
            segment.error_power = energy / static_cast<float>(d_record.on_in(number).size());
            cost += std::log(segment.is_disturbed ? output_energy : energy) *
                    static_cast<float>(d_record.on_in(number).size());
        }
    }
    return cost / static_cast<float>(segments.size() * segment_symbols);
}

InterferenceLearner::Errors InterferenceLearner::errors_in(const Range& segments) const
{
    const Range numbers = segments.within(Record::segments_of(d_record.on));
    float log_error = 0;
    float log_gain = 0;
    float level = 0;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        const Record::Segment& segment = d_record[number];
        const auto count = static_cast<float>(numbers.size());
        log_error +=
            std::log(std::max(segment.error_power, least_error_share * segment.level)) / count;
        log_gain += std::log(segment.noise_gain) / count;
        level += segment.level / count;
    }
    return {std::exp(log_error),
            std::max(std::exp(log_error - log_gain), least_sample_noise_share * level), level};
}

} // namespace gr::smccm
