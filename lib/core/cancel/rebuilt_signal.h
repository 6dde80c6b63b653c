// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segment.h"

namespace gr::smccm {

/// Symbols that were subtracted for good, all with one waveform.
struct Piece
{
    std::int64_t first_sample = 0;
    int symbols = 0;
    std::array<Sample, Segment::most_symbols> amplitudes;
    Samples waveform;
    Samples channel;
    double rotation_rad = 0;
    bool follows_on = false; ///< from the piece before
    bool is_last = false;    ///< of a burst
};

/// Pieces in their order, in memory that is used again.
class Pieces
{
public:
    Piece* begin() { return d_slots.data(); }
    Piece* end() { return begin() + d_count; }
    const Piece* begin() const { return d_slots.data(); }
    const Piece* end() const { return begin() + d_count; }

    Piece& append()
    {
        d_slots.resize(std::max(d_slots.size(), d_count + 1));
        return d_slots[d_count++];
    }
    void drop_until(Piece* kept)
    {
        const auto dropped = kept - begin();
        std::rotate(begin(), kept, end());
        d_count -= dropped;
    }

private:
    std::vector<Piece> d_slots;
    std::size_t d_count = 0;
};

/// Where and how a canceller heard a user, which spares a search for it.
struct Lead
{
    ChipRun run;
    Vector decisions; ///< with what the run leaves of the carrier on them
    double signal_power;
    bool is_still = false; ///< its channel and timing hardly move
    bool may_grow = true;  ///< there are fewer than were wanted, and more are to come
};

/// All that was subtracted on one code. That code's own receiver adds it back.
class RebuiltSignal final : public Overlay
{
public:
    RebuiltSignal(int samples_per_chip, int period_chips)
        : d_rate(samples_per_chip), d_period_samples(samples_per_chip * period_chips)
    {
    }

    /// Takes them all.
    void take(Pieces& pieces);
    void release_before(double chip);

    bool reaches(std::int64_t first, std::int64_t end) const override;
    void add_to(std::int64_t first, std::int64_t count, Sample* samples) const override;

    /// The first symbols, if any, whose windows of so many paths open between those two chips. It
    /// gives at most `most_symbols`, and none that ends after `end_chip`.
    std::optional<Lead>
    lead(double from_chip, double until_chip, double end_chip, int paths, int most_symbols) const;

    /// How many periods before a window that opens on this chip hold nothing, up to `most`.
    int silent_windows_before(double chip, int most) const;

private:
    std::int64_t end_of(const Piece& piece) const
    {
        return piece.first_sample + (piece.symbols - 1L) * d_period_samples + piece.waveform.size();
    }
    const Piece* first_reaching(std::int64_t sample) const;
    double window_delay_chips(const Samples& channel, int paths) const;

    int d_rate;
    int d_period_samples;
    Resampler d_interpolator{interpolation_pulse(4), 1.0 / 64};
    Pieces d_pieces;
};

} // namespace gr::smccm
