// SPDX-License-Identifier: GPL-3.0-or-later
#include "rebuilt_signal.h"

#include "core/acquire/acquisition.h"

namespace gr::smccm {
namespace {

/// That of a channel with itself, a twelfth of a chip later: 25 ppm over a lead of Gold-31.
constexpr double still_likeness = 0.975;

} // namespace

void RebuiltSignal::take(Pieces& pieces)
{
    for (Piece& piece : pieces) {
        std::swap(d_pieces.append(), piece);
    }
    pieces.drop_until(pieces.end());
}

void RebuiltSignal::release_before(double chip)
{
    // Not one by one, since all that are kept must move.
    constexpr int released_together = 16;
    const auto released =
        first_reaching(std::llround(d_rate * chip) - d_period_samples) - d_pieces.begin();
    if (released >= released_together) {
        d_pieces.drop_until(d_pieces.begin() + released);
    }
}

const Piece* RebuiltSignal::first_reaching(std::int64_t sample) const
{
    return std::partition_point(d_pieces.begin(), d_pieces.end(),
                                [&](const Piece& piece) { return end_of(piece) <= sample; });
}

bool RebuiltSignal::reaches(std::int64_t first, std::int64_t end) const
{
    const Piece* const piece = first_reaching(first);
    return piece != d_pieces.end() && piece->first_sample < end;
}

void RebuiltSignal::add_to(std::int64_t first, std::int64_t count, Sample* samples) const
{
    for (const Piece* piece = first_reaching(first);
         piece != d_pieces.end() && piece->first_sample < first + count; ++piece) {
        for (int i = 0; i < piece->symbols; ++i) {
            const std::int64_t opens = piece->first_sample + 1L * i * d_period_samples - first;
            const std::int64_t from = std::max<std::int64_t>(opens, 0);
            const std::int64_t until =
                std::min<std::int64_t>(opens + piece->waveform.size(), count);
            if (until > from) {
                kernels().add_scaled(piece->amplitudes[i], &piece->waveform[from - opens],
                                     static_cast<int>(until - from), samples + from);
            }
        }
    }
}

int RebuiltSignal::silent_windows_before(double chip, int most) const
{
    const std::int64_t end = std::llround(d_rate * chip) - d_period_samples / 2;
    int windows = 0;
    while (windows < most && !reaches(end - (windows + 2L) * d_period_samples, end)) {
        ++windows;
    }
    return windows;
}

/// Where in the channel a receiver's window should open, to a sixteenth of a chip.
double RebuiltSignal::window_delay_chips(const Samples& channel, int paths) const
{
    constexpr int steps_per_chip = 16;
    const int chips = length_of(channel) / d_rate;
    Samples padded = Samples::Zero(channel.size() + d_interpolator.taps());
    padded.segment(d_interpolator.lead(), channel.size()) = channel;
    Samples fine(steps_per_chip * chips);
    d_interpolator.run(padded.data(), 0, to_position(1.0 * d_rate / steps_per_chip),
                       length_of(fine), fine.data());

    double best_chips = 0;
    double least_cost = INFINITY;
    for (int delay = 0; delay < steps_per_chip * (chips - paths + 1); ++delay) {
        double whole = 0;
        double held = 0;
        double moment = 0;
        for (int at = delay % steps_per_chip; at < length_of(fine); at += steps_per_chip) {
            const double power = power_of(Complex(fine[at]));
            const int path = (at - delay) / steps_per_chip;
            whole += power;
            if (path >= 0 && path < paths) {
                held += power;
                moment += path * power;
            }
        }
        if (const double cost = timing_cost({moment / held, 1 / held, 1 - held / whole}, paths);
            cost < least_cost) {
            least_cost = cost;
            best_chips = 1.0 * delay / steps_per_chip;
        }
    }
    return best_chips;
}

std::optional<Lead> RebuiltSignal::lead(
    double from_chip, double until_chip, double end_chip, int paths, int most_symbols) const
{
    const auto symbols_before = [&](const Piece& piece, double chip) {
        const double periods =
            (d_rate * chip - static_cast<double>(piece.first_sample)) / d_period_samples;
        return static_cast<int>(std::clamp<double>(std::ceil(periods), 0, piece.symbols));
    };
    const Piece* piece = first_reaching(std::llround(d_rate * from_chip));
    while (piece != d_pieces.end() && symbols_before(*piece, from_chip) == piece->symbols) {
        ++piece;
    }
    if (piece == d_pieces.end() ||
        symbols_before(*piece, until_chip) <= symbols_before(*piece, from_chip)) {
        return std::nullopt;
    }

    int skipped = symbols_before(*piece, from_chip);
    const std::int64_t first_sample = piece->first_sample + 1L * skipped * d_period_samples;
    const double rotation_rad = piece->rotation_rad;
    const Piece* const first = piece;
    const Piece* middle = piece;
    Lead lead{{}, Vector(most_symbols), energy_of(piece->waveform) / static_cast<float>(d_rate)};
    int count = 0;
    Complex turn = 1; // of each piece's channel, from the first one's
    for (;; skipped = 0) {
        const int usable = symbols_before(*piece, end_chip - 1.0 * d_period_samples / d_rate);
        for (int i = skipped; i < usable && count < most_symbols; ++i, ++count) {
            lead.decisions[count] =
                turn * Complex(piece->amplitudes[i]) * std::polar(1.0, -rotation_rad * count);
        }
        const Piece* const next = piece + 1;
        const bool ends = piece->is_last || (next != d_pieces.end() && !next->follows_on);
        lead.may_grow = count < most_symbols && !(ends && usable == piece->symbols);
        if (!lead.may_grow || usable < piece->symbols || next == d_pieces.end()) {
            break;
        }
        // A window that has moved by a chip has the same waveform.
        const std::int64_t moved =
            next->first_sample - piece->first_sample - 1L * piece->symbols * d_period_samples;
        const std::int64_t shared = piece->channel.size() - std::abs(moved);
        turn *= std::polar(
            1.0, std::arg(Complex(
                     piece->channel.segment(std::max<std::int64_t>(moved, 0), shared)
                         .dot(next->channel.segment(std::max<std::int64_t>(-moved, 0), shared)))));
        piece = next;
        middle = 2 * count <= most_symbols ? piece : middle;
    }
    lead.decisions = unit_modulus(lead.decisions.head(count));
    lead.is_still = power_of(Complex(inner(first->channel, piece->channel))) >
                    still_likeness * energy_of(first->channel) * energy_of(piece->channel);
    const double moved_samples =
        std::remainder(static_cast<double>(middle->first_sample - first_sample), d_period_samples);
    lead.run = {(static_cast<double>(first_sample) + moved_samples) / d_rate +
                    window_delay_chips(middle->channel, paths),
                1, 0, rotation_rad * d_rate / d_period_samples};
    return lead;
}

} // namespace gr::smccm
