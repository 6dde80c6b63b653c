// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <array>

/// What the kernels take and give for a segment of a track's symbols.
namespace gr::smccm {

/// The channel's shape and the filter stay the same over so many symbols. Fading at a hundredth of
/// the symbol rate then costs an error 20 dB down.
constexpr int segment_bits = 3;
constexpr int segment_symbols = 1 << segment_bits;

template <typename Value>
using PerSymbol = std::array<Value, segment_symbols>;

/// An output has three explanations: a point of the constellation, silence, or some other
/// amplitude, as after a jump in gain or phase. Under their mean, a doubtful symbol is subtracted
/// only in part, and an odd one as it was heard.
struct DecisionRule
{
    /// The prior of silence, and of odd amplitudes, which have this mean power
    static constexpr float rare_prior = 0.01F;
    static constexpr float odd_power = 2;

    /// With points this far apart over the noise, and no more error than that, all else is under
    /// 2%.
    static constexpr float sure_ratio = 40;
    static constexpr float usual_error_ratio = 4;

    std::array<Sample, 8> points;
    int order;
    float sure_noise_power;
};

struct DecisionPowers
{
    PerSymbol<float> outputs;
    PerSymbol<float> gains;
    PerSymbol<float> errors; ///< against gain times the nearest point
};

/// Neighbours on each side that a gain may be averaged over
constexpr std::array<int, 6> gain_widths{1, 2, 4, 8, 16, 32};
constexpr int gain_context_symbols = 2 * gain_widths.back() + segment_symbols;
constexpr int gain_context_segments = gain_context_symbols / segment_symbols;

/// A segment, and those around it
struct GainContext
{
    std::array<const Sample*, gain_context_segments> outputs;
    std::array<const Sample*, gain_context_segments> decisions;
    std::array<float, gain_context_symbols> weights; ///< 0 for a symbol that does not count
    Sample step;                                     ///< undoes the gain's rotation in one symbol
};

/// A level is an output times its conjugate decision, with the rotation taken out.
struct GainSums
{
    /// Of the weighted levels before each symbol of the context, and of their weights
    std::array<float, gain_context_symbols + 1> real;
    std::array<float, gain_context_symbols + 1> imaginary;
    std::array<float, gain_context_symbols + 1> weights;
    float energy; ///< of all levels that count

    // Of the middle segment
    PerSymbol<Sample> turns; ///< that took the rotation out
    PerSymbol<Sample> levels;
    /// By width: the means of each symbol's neighbours, and the energy of the levels' errors
    /// against them. They are not finite where no neighbour counts.
    std::array<PerSymbol<Sample>, gain_widths.size()> means;
    std::array<float, gain_widths.size()> error_energies;
};

} // namespace gr::smccm
