// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_smoother.h"

#include "core/acquire/lock_thresholds.h"

namespace gr::smccm {
namespace {

constexpr int widest = gain_widths.back();

/// Segments on each side whose errors help to choose a width
constexpr int voting_segments = 2;

// These are empirical; benchmarks/real_air.py and channel.py judge them.

/// A width is not tried unless it is this much over the SNR, or its gain could slip the phase. The
/// SNR comes from the outputs' power over their radial noise, which overrates it by the second.
constexpr float least_width_snr = 6;
constexpr float radial_snr_excess = 1.5F;

/// Errors vary by chance. A neighbour counts for less or more only beyond these ratios of them.
constexpr float worse_ratio = 2.5F;
constexpr float better_ratio = 0.2F;

/// A step must leave at most this share of the errors. None is sought unless those are well over
/// what the PLL left.
constexpr float step_error_share = 0.4F;
constexpr float stepped_error_ratio = 1.25F;

/// Decisions are unclear from this share of the misfit that ends a lock. The level may then rise by
/// the second in a segment.
constexpr double unclear_share = 0.75;
constexpr float unclear_rise = 1.2F;

/// A segment is swamped if the rest of its windows has risen by the first, unless the user still
/// stands out by the second. A rise of the user's too excuses it, if the misfit is under the third.
constexpr float swamping_rise = 3;
constexpr float dominant_ratio = 16;
constexpr float clean_misfit = 0.1F;

/// The share of a measured error in the rotation that is corrected, if the gain is steady or not
constexpr double steady_trust = 0.3;
constexpr double moving_trust = 0.7;

float weight_of(const Record::Segment& neighbour, const Record::Segment& own)
{
    const float ratio = neighbour.error_power / own.error_power;
    return ratio > 0 ? std::clamp(std::clamp(ratio, better_ratio, worse_ratio) / ratio, 1e-2F, 1e2F)
                     : 1;
}

bool has_erased(const Record::Segment& segment)
{
    const auto& flags = segment.symbols.is_erased;
    return std::count(flags.begin(), flags.end(), true) > 0;
}

/// The levels around one segment. Its own begin at place `widest`.
class Sums
{
public:
    Sums(const Record& record, std::int64_t number)
        : origin(Record::symbols_of(number).first - widest)
    {
        const Range on = Record::symbols_of(number).widened(widest).within(record.on);
        places = {static_cast<int>(on.first - origin), static_cast<int>(on.end - origin)};
        d_context.step = phasor_of(-record[number].rotation_rad);
        for (int k = 0; k < gain_context_segments; ++k) {
            const std::int64_t other = Record::segment_of(origin) + k;
            const Range own = record.on_in(other);
            const Record::Segment& segment = record[own.is_empty() ? number : other];
            d_context.outputs[k] = segment.symbols.output.data();
            d_context.decisions[k] = segment.symbols.decision.data();
            const float weight = weight_of(segment, record[number]);
            float* const weights = &d_context.weights[1L * k * segment_symbols];
            std::fill_n(weights, segment_symbols, weight);
            if (own.size() < segment_symbols || has_erased(segment)) {
                for (int i = 0; i < segment_symbols; ++i) {
                    const bool counts =
                        own.has(other * segment_symbols + i) && !segment.symbols.is_erased[i];
                    weights[i] = counts ? weight : 0;
                }
            }
        }
        kernels().sum_gains(d_context, d_sums);
    }

    // These three are only for the segment's own symbols.
    Sample level(int i) const { return d_sums.levels[i - widest]; }
    Sample turn(int i) const { return d_sums.turns[i - widest]; }
    float heard(int i) const { return d_context.weights[i] > 0 ? 1 : 0; }

    float power() const { return d_sums.energy / static_cast<float>(places.size()); }
    Sample between(int first, int end) const { return value(clip(end)) - value(clip(first)); }

    /// The mean of so many neighbours on each side, but not across a step before symbol `step`.
    Sample around(int i, int width, int step = 0) const
    {
        const int first = clip(std::max(i - width, i >= step ? step : 0));
        const int end = clip(std::min(i + width + 1, i < step ? step : gain_context_symbols));
        const auto& weights = d_sums.weights;
        const float total = weights[end] - weights[i + 1] + (weights[i] - weights[first]);
        const Sample sum = value(end) - value(i + 1) + (value(i) - value(first));
        if (total > 0) {
            return sum * (1 / total);
        }
        // Among erased symbols, further ones stand in.
        return weights.back() > 0 && places.size() > 1 && step == 0
                   ? value(gain_context_symbols) * (1 / weights.back())
                   : level(i);
    }

    float error_energy(int first, int end, int width, int step = 0) const
    {
        float energy = 0;
        for (int i = first; i < end; ++i) {
            energy += heard(i) * power_of(level(i) - around(i, width, step));
        }
        return energy;
    }

    /// Those two for one of the usual widths, which the kernel has mostly worked out.
    Sample around_by(int i, std::size_t choice) const
    {
        const Sample mean = d_sums.means[choice][i - widest];
        return std::isfinite(power_of(mean)) ? mean : around(i, gain_widths[choice]);
    }
    float error_energy_by(int first, int end, std::size_t choice) const
    {
        const float energy = d_sums.error_energies[choice];
        return std::isfinite(energy) ? energy : error_energy(first, end, gain_widths[choice]);
    }

    std::int64_t origin;  ///< the symbol at place 0
    Interval<int> places; ///< that belong to the transmission

private:
    int clip(int i) const { return std::clamp(i, places.first, places.end); }
    Sample value(int i) const { return {d_sums.real[i], d_sums.imaginary[i]}; }

    GainContext d_context;
    GainSums d_sums;
};

/// Which width predicts best, here and in the segments around, and its errors' energy here.
std::pair<std::size_t, float>
choose_width(Record& record, std::int64_t number, const Sums& sums, int first, int end)
{
    auto& errors = record[number].gain_errors;
    for (std::size_t k = 0; k < errors.size(); ++k) {
        errors[k] = sums.error_energy_by(first, end, k);
    }
    const float least_error = *std::min_element(errors.begin(), errors.end());
    for (float& error : errors) {
        error = least_error > 0 ? error / least_error : 1;
    }
    const Range voters =
        Range{number, number + 1}.widened(voting_segments).within(Record::segments_of(record.on));
    std::size_t best = errors.size() - 1;
    float least = INFINITY;
    const float noise = record[number].radial_noise;
    const float signal = sums.power() - radial_snr_excess * noise;
    for (std::size_t k = 0; k < errors.size(); ++k) {
        if (static_cast<float>(gain_widths[k]) * signal < least_width_snr * noise) {
            continue;
        }
        float cost = 0;
        for (std::int64_t voter = voters.first; voter < voters.end; ++voter) {
            cost += record[voter].gain_errors[k];
        }
        // Its noise counts twice, or a narrow one would often win by chance.
        cost *= 1 + 0.5F / static_cast<float>(gain_widths[k]);
        if (cost < least) {
            least = cost;
            best = k;
        }
    }
    return {best, errors[best] * least_error};
}

/// A step in the radio's gain, or a jump in phase, parts the neighbours into two sides. Returns the
/// first symbol after it, or 0.
int find_step(const Sums& sums, int first, int end, int width, float error_energy)
{
    int step = 0;
    float least = step_error_share * error_energy;
    for (int tried = std::max(first - width, sums.places.first + 2);
         tried <= std::min(end + width, sums.places.end - 2); ++tried) {
        if (const float energy = sums.error_energy(first, end, segment_symbols, tried);
            energy < least) {
            least = energy;
            step = tried;
        }
    }
    return step;
}

/// Decisions make a gain out of any noise, and out of a newcomer whom the filter has not yet
/// learned to null. So the level rises only where they are clean, and the rest of the window has
/// not risen by more. True if the segment tells nothing of the channel.
bool hold_level(Record& record,
                std::int64_t number,
                const Record::Segment& before,
                float output_power,
                Modulation modulation)
{
    Record::Segment& segment = record[number];
    const float rise = before.white_power > 0 ? segment.white_power / before.white_power : 1;
    const float own_rise =
        segment.misfit < clean_misfit ? std::max(1.0F, segment.level / before.level) : 1;
    segment.is_swamped = !segment.is_taught && rise > swamping_rise * own_rise &&
                         segment.level < dominant_ratio * segment.white_power;
    const bool is_doubted =
        segment.is_swamped ||
        segment.misfit > unclear_share * lock_thresholds(modulation).drop_long_term;
    const float most = before.level * (segment.is_swamped ? 1 : unclear_rise);
    const bool is_lost = is_doubted && segment.level > 2 * most;
    if (is_doubted && segment.level > most) {
        const Range own = record.on_in(number);
        for (std::int64_t index = own.first; index < own.end; ++index) {
            record.symbol(index).gain *= std::sqrt(most / segment.level);
        }
        segment.level = most;
    }
    if (is_lost) {
        segment.misfit = 1 - most / output_power;
        segment.error_power = output_power - most;
    }
    if (segment.is_swamped) {
        segment.white_power = before.white_power;
    } else if (!segment.is_taught && rise > unclear_rise * own_rise) { // or it would creep up too
        segment.white_power = unclear_rise * own_rise * before.white_power;
    }
    if (is_lost || segment.is_swamped) {
        segment.rotation_rad = before.rotation_rad;
    }
    return is_lost || segment.is_swamped;
}

/// A segment that is all erased gets its gains from both sides, and the rest from the one before.
void coast(Record& record, std::int64_t number, const Sums& sums, std::int64_t before_number)
{
    Record::Segment& segment = record[number];
    const Record::Segment& before = record[before_number];
    const Range own = record.on_in(number);
    for (std::int64_t index = own.first; index < own.end; ++index) {
        const auto i = static_cast<int>(index - sums.origin);
        record.symbol(index).gain = times(sums.around(i, widest), std::conj(sums.turn(i)));
    }
    segment.level = before.level;
    segment.white_power = before.white_power;
    segment.error_power = before.error_power;
    segment.misfit = before.misfit;
    segment.radial_noise = before.radial_noise;
    segment.gain_errors = before.gain_errors;
    segment.has_step = segment.is_swamped = false;
}

/// What is left of the rotation shows between sums that are short enough to be coherent.
double rotation_change_rad(const Sums& sums, int middle, int width)
{
    const int length = std::min(width, widest / 2);
    const int reach = std::max(2 * length, segment_symbols);
    const int last = std::min(middle + reach, sums.places.end);
    Sample turn = 0;
    for (int i = std::max(sums.places.first, middle - reach); i + 2 * length <= last;
         i += (length + 1) / 2) {
        turn +=
            times(sums.between(i + length, i + 2 * length), std::conj(sums.between(i, i + length)));
    }
    const double trust = width >= widest / 2 ? steady_trust : moving_trust;
    return std::isnormal(std::abs(turn.real())) ? trust * std::arg(turn) / length : 0;
}

} // namespace

void smooth_gain(Record& record, std::int64_t number, Direction direction, Modulation modulation)
{
    const Range own = record.on_in(number);
    if (own.is_empty()) {
        return;
    }
    Record::Segment& segment = record[number];
    const Sums sums(record, number);
    const int first = static_cast<int>(own.first - sums.origin);
    const int end = first + length_of(own);
    const auto count = static_cast<float>(record.heard_in(number));
    const std::int64_t before = direction == forward ? own.first - 1 : own.end;
    if (count == 0) {
        coast(record, number, sums, record.on.has(before) ? Record::segment_of(before) : number);
        return;
    }
    const auto [choice, error_energy] = choose_width(record, number, sums, first, end);
    const int width = gain_widths[choice];
    const bool may_step = width <= segment_symbols &&
                          error_energy > stepped_error_ratio * count * segment.error_power;
    const int step = may_step ? find_step(sums, first, end, width, error_energy) : 0;

    segment.has_step = step > 0;
    segment.is_swamped = false;
    float level = 0;
    float white_power = 0;
    float error_power = 0;
    float power = 0;
    for (int i = first; i < end; ++i) {
        const auto symbol = record.symbol(sums.origin + i);
        const Sample gain =
            step > 0 ? sums.around(i, segment_symbols, step) : sums.around_by(i, choice);
        symbol.gain = times(gain, std::conj(sums.turn(i)));
        const float share = sums.heard(i) / count;
        level += share * power_of(gain);
        white_power += share * symbol.white_power;
        error_power += share * power_of(sums.level(i) - gain);
        power += share * power_of(sums.level(i));
    }
    segment.level = level;
    segment.white_power = white_power;
    segment.error_power = error_power;
    segment.misfit = error_power < power ? error_power / power : 1;

    const bool is_held =
        record.on.has(before) &&
        hold_level(record, number, record[Record::segment_of(before)], power, modulation);
    if (!is_held && !segment.has_step) {
        segment.rotation_rad += rotation_change_rad(sums, (first + end) / 2, width);
    }
}

} // namespace gr::smccm
