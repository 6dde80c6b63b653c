// SPDX-License-Identifier: GPL-3.0-or-later
#include "crowd.h"

namespace gr::smccm {
namespace {

/// Thirty-one users on 31 chips take about ten rounds.
constexpr int most_rounds = 24;
/// Channels are fitted and ends sought this rarely, since unsettled decisions mislead them.
constexpr int rounds_per_fit = 4;

/// Of one period's energy over the usual. Noise stays under 2.
constexpr float spike_ratio = 3;
/// Tangles need a crowd: at least one user for so many chips.
constexpr int chips_per_tangled_user = 4;

} // namespace

std::optional<Crowd::Span> Crowd::vacancy(int code, double chip) const
{
    const double rate = d_context.residual.store().samples_per_chip();
    Span span{-HUGE_VAL, HUGE_VAL};
    for (const auto& track : d_by_code[code]) {
        const double first = static_cast<double>(track->first_sample()) / rate;
        const double end = static_cast<double>(track->end_sample()) / rate;
        if (first > chip) {
            span.end = std::min(span.end, first);
        } else if (end <= chip) {
            span.first = std::max(span.first, end);
        } else {
            return std::nullopt;
        }
    }
    return span;
}

void Crowd::add(int code, const Code& chips, const Lock& lock)
{
    auto track = std::make_unique<Track>(d_context, chips, lock);
    track->decide();
    d_by_strength.push_back(track.get());
    auto& tracks = d_by_code[code];
    const auto later = std::find_if(tracks.begin(), tracks.end(), [&](const auto& other) {
        return other->first_sample() > track->first_sample();
    });
    tracks.insert(later, std::move(track));
}

void Crowd::extend()
{
    for (Track* track : d_by_strength) {
        track->extend();
    }
}

void Crowd::retune()
{
    for (Track* track : d_by_strength) {
        track->retune();
    }
}

void Crowd::settle()
{
    // By insertion, which keeps equals in order and does not allocate.
    for (auto next = d_by_strength.begin(); next != d_by_strength.end(); ++next) {
        const auto is_stronger = [](const Track* a, const Track* b) {
            return a->symbol_energy() > b->symbol_energy();
        };
        std::rotate(std::upper_bound(d_by_strength.begin(), next, *next, is_stronger), next,
                    next + 1);
    }
    bool worked = true;
    for (int round = 1; round <= most_rounds && worked; ++round) {
        worked = decide();
        if (round < most_rounds && (!worked || round % rounds_per_fit == 0)) {
            worked = find_ends() || worked;
            for (Track* track : d_by_strength) {
                track->decide();
                worked = track->fit() || worked;
            }
        }
    }
}

bool Crowd::decide()
{
    bool worked = false;
    for (Track* track : d_by_strength) {
        worked = track->decide() || worked;
    }
    return worked;
}

void Crowd::untangle(std::int64_t first_sample, std::int64_t end_sample, int attempt)
{
    if (length_of(d_by_strength) < d_context.layout.period_chips / chips_per_tangled_user) {
        return;
    }
    const int period_samples =
        d_context.residual.store().samples_per_chip() * d_context.layout.period_chips;
    d_energies.clear();
    for (std::int64_t at = first_sample; at + period_samples <= end_sample; at += period_samples) {
        d_energies.push_back(
            energy_of(d_context.residual.samples(at, period_samples), period_samples));
    }
    const auto worst = std::max_element(d_energies.begin(), d_energies.end());
    const float spike = *worst;
    const std::int64_t middle =
        first_sample + (worst - d_energies.begin()) * period_samples + period_samples / 2;
    const auto median = d_energies.begin() + length_of(d_energies) / 2;
    std::nth_element(d_energies.begin(), median, d_energies.end());
    if (!(spike > spike_ratio * *median)) {
        return;
    }
    const std::int64_t before = period_samples * (2 + attempt % 3) / 2;
    const std::int64_t after = period_samples * (2 + (attempt + attempt / 3) % 3) / 2;
    for (Track* track : d_by_strength) {
        track->forget(middle - before, middle + after);
    }
    // Each attempt has another user go first.
    std::rotate(d_by_strength.begin(), d_by_strength.begin() + attempt % length_of(d_by_strength),
                d_by_strength.end());
    for (int round = 0; round < most_rounds && decide(); ++round) {
    }
}

bool Crowd::find_ends()
{
    bool moved = false;
    for (const auto& tracks : d_by_code) {
        for (std::size_t k = 0; k < tracks.size(); ++k) {
            const std::int64_t earliest =
                k > 0 ? std::min(tracks[k - 1]->end_sample(), tracks[k]->first_sample())
                      : INT64_MIN;
            const std::int64_t latest =
                k + 1 < tracks.size() ? tracks[k + 1]->first_sample() : INT64_MAX;
            moved = tracks[k]->find_ends(earliest, latest) || moved;
        }
    }
    drop_closed();
    return moved;
}

void Crowd::revisit_before(std::int64_t sample)
{
    for (Track* track : d_by_strength) {
        track->revisit_before(sample);
    }
}

void Crowd::close_before(std::int64_t sample, std::vector<Pieces>& pieces)
{
    for (std::size_t code = 0; code < d_by_code.size(); ++code) {
        for (const auto& track : d_by_code[code]) {
            track->close_before(sample, pieces[code]);
        }
    }
    drop_closed();
}

void Crowd::drop_closed()
{
    const auto is_closed = [](const auto& track) { return track->is_closed(); };
    d_by_strength.erase(std::remove_if(d_by_strength.begin(), d_by_strength.end(), is_closed),
                        d_by_strength.end());
    for (auto& tracks : d_by_code) {
        tracks.erase(std::remove_if(tracks.begin(), tracks.end(), is_closed), tracks.end());
    }
}

} // namespace gr::smccm
