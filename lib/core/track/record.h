// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"
#include "fingers.h"
#include "slide.h"

#include <array>

namespace gr::smccm {

/// The place in a segment that its shape holds for
constexpr double middle_place = (segment_symbols - 1) / 2.0;

/// Towards later symbols, or earlier ones
enum Direction : std::int8_t
{
    backward = -1,
    forward = 1
};

/// All that is known of one transmission: its symbols, and its channel at each of them. The channel
/// is a complex gain for each symbol, times a shape for each segment. Symbols and segments are
/// numbered from any one of them, so numbers may be negative. Only recent ones are kept.
class Record
{
public:
    /// Each field holds one symbol's value, or those of a segment side by side.
    template <template <typename> typename Field>
    struct Fields
    {
        Field<Sample> output; ///< the filter's: gain times the symbol sent, and noise
        Field<Sample> decision;
        Field<Sample> gain;       ///< estimated from the neighbours alone
        Field<Sample> subtracted; ///< the amplitude of its waveform that is out of the residual
        Field<float> noise_power;
        Field<float> white_power; ///< the noise, if all that is in its window were white
        /// A filter fits the windows that taught it too well. These undo that: what a factor on the
        /// window's residual added to the output, and that factor.
        Field<Sample> left_out_error;
        Field<float> left_out_factor;
        Field<bool> is_erased;      ///< by the pulse blanker
        Field<bool> is_informative; ///< its error exceeded the set-membership bound
    };
    template <typename Value>
    using Reference = Value&;
    template <typename Value>
    using ConstReference = const Value&;

    struct alignas(64) Segment
    {
        /// For a new filter
        void leave_none_out()
        {
            symbols.left_out_error.fill(0);
            symbols.left_out_factor.fill(1);
        }

        Fields<PerSymbol> symbols{{}, {}, {}, {}, {}, {}, {}, {1, 1, 1, 1, 1, 1, 1, 1}, {}, {}};
        double rotation_rad = 0; ///< of the gain, each symbol
        float radial_noise = 0;  ///< the noise that the size of the outputs has lately shown
        float error_power = 0;   ///< of the outputs, against gain times decision
        float misfit = 0;        ///< that, relative to their power
        float level = 0;         ///< the gain's power
        float white_power = 0;   ///< its symbols', or while it is swamped that from before
        float noise_sum = 0;     ///< of its symbols' noise powers
        std::array<float, gain_widths.size()> gain_errors{}; ///< by width, relative to the least

        std::shared_ptr<const Fingers> fingers;
        Samples shape;    ///< a tap for each finger
        Samples waveform; ///< the code through that, with unit energy
        Samples filter;   ///< with a gain of 1 for the waveform
        /// How those two change from one symbol to the next. Empty unless the clock slides fast.
        Samples waveform_slope;
        Samples filter_slope;
        std::array<float, 2> response_terms{}; ///< that they add to that gain: linear, and square
        double peak_delay = 0;                 ///< of the strongest path, in samples
        float noise_gain = 1;                  ///< of the filter
        Samples measured;                      ///< the shape that this segment alone shows
        float precision = 0;                   ///< of that; zero until it is measured

        double decided_changes = 0; ///< the residual's meter at the last decisions
        double fitted_changes = 0;  ///< and at the last fit
        bool is_disturbed = false;
        bool has_step = false;   ///< in its gain
        bool is_taught = false;  ///< its filter has learned from its own neighbours
        bool is_swamped = false; ///< by what its filter has not learned
        bool must_fit = false;
    };

    Record(int most_segments, const Slide& slide)
        : slide(slide), d_ring(power_of_two_from(most_segments)), d_mask(length_of(d_ring) - 1)
    {
    }

    Segment& operator[](std::int64_t number) { return d_ring[number & d_mask]; }
    const Segment& operator[](std::int64_t number) const { return d_ring[number & d_mask]; }
    Fields<Reference> symbol(std::int64_t index) { return symbol_in<Reference>(*this, index); }
    Fields<ConstReference> symbol(std::int64_t index) const
    {
        return symbol_in<ConstReference>(*this, index);
    }

    static std::int64_t segment_of(std::int64_t index) { return index >> segment_bits; }
    static int place_of(std::int64_t index)
    {
        return static_cast<int>(index & (segment_symbols - 1));
    }
    /// How many symbols after its segment's middle a symbol lies
    static float from_middle(std::int64_t index)
    {
        return static_cast<float>(place_of(index)) - static_cast<float>(middle_place);
    }
    static Range segments_of(const Range& symbols)
    {
        return symbols.is_empty()
                   ? Range{}
                   : Range{segment_of(symbols.first), segment_of(symbols.end - 1) + 1};
    }
    static Range symbols_of(const Range& numbers)
    {
        return {numbers.first * segment_symbols, numbers.end * segment_symbols};
    }
    static Range symbols_of(std::int64_t number) { return symbols_of({number, number + 1}); }

    /// A segment's symbols that belong to the transmission
    Range on_in(std::int64_t number) const { return symbols_of(number).within(on); }

    /// How many of those are not erased
    int heard_in(std::int64_t number) const
    {
        const Range own = on_in(number);
        int heard = 0;
        for (std::int64_t index = own.first; index < own.end; ++index) {
            heard += symbol(index).is_erased ? 0 : 1;
        }
        return heard;
    }

    int capacity() const { return length_of(d_ring); }

    Range known_in(std::int64_t number) const { return symbols_of(number).within(known); }
    /// The nearest segment that holds part of the transmission
    const Segment& nearest_to(std::int64_t index) const
    {
        return (*this)[number_nearest_to(index)];
    }

    /// Adds a segment's taps to others, as the clock will have moved them by another segment.
    void add_slid(Sample factor,
                  const Samples& taps,
                  std::int64_t number,
                  std::int64_t to_number,
                  const Range& to,
                  Samples& sum) const
    {
        slide.add(factor, taps, (*this)[number].fingers->delays(),
                  static_cast<double>((to_number - number) * segment_symbols), to, sum);
    }
    /// Where the strongest path is at any symbol, in samples.
    double peak_delay_at(std::int64_t index) const
    {
        const std::int64_t number = number_nearest_to(index);
        return (*this)[number].peak_delay +
               slide.samples_in(static_cast<double>(index - symbols_of(number).first) -
                                middle_place);
    }

    Slide slide;
    Range known; ///< the symbols that are kept
    Range on;    ///< those of them that belong to the transmission

private:
    std::int64_t number_nearest_to(std::int64_t index) const
    {
        return segment_of(std::max(on.first, std::min(index, on.end - 1)));
    }
    template <template <typename> typename Field, typename Self>
    static Fields<Field> symbol_in(Self& record, std::int64_t index)
    {
        auto& all = record[segment_of(index)].symbols;
        const int i = place_of(index);
        return {all.output[i],         all.decision[i],        all.gain[i],
                all.subtracted[i],     all.noise_power[i],     all.white_power[i],
                all.left_out_error[i], all.left_out_factor[i], all.is_erased[i],
                all.is_informative[i]};
    }

    std::vector<Segment> d_ring;
    std::int64_t d_mask;
};

} // namespace gr::smccm
