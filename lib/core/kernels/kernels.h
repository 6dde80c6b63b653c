// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segments.h"

#include <atomic>

namespace gr::smccm {

using Complex = std::complex<double>;

/// Tap rows of the resampler are padded to a multiple of this many samples.
constexpr int resampler_tap_multiple = 8;

/// Positions in a sample stream are fixed-point, so that they add up exactly.
constexpr int position_fraction_bits = 32;

/// The side of the tiles of update_and_multiply(), which the widest vector holds a column of.
constexpr int hermitian_tile = 4;

/// A polyphase filter: (1 << phase_bits) + 1 rows of `taps` real taps, each stored twice.
struct PolyphaseTable
{
    const float* rows;
    int taps;
    int phase_bits;
};

struct ConstrainedStep
{
    Complex size;
    Complex projection;
    double course_kept;
    double whitened_kept;
    Complex whitened_change;
};

/// out += factor * left * right, where `right` may be read transposed and conjugated.
struct MatrixProduct
{
    const Sample* left;
    std::ptrdiff_t left_stride;
    const Sample* right;
    std::ptrdiff_t right_stride;
    bool right_is_adjoint;
    Sample* out;
    std::ptrdiff_t out_stride;
    int rows;
    int terms;
    int columns;
    float factor;
    std::ptrdiff_t right_step = 1; ///< from one of its rows to the next
};

/// rows = rows L^-1, or rows L^-H, where L is a lower triangle with a real diagonal.
struct TriangularSolve
{
    const Sample* factor;
    std::ptrdiff_t factor_stride;
    int size;
    bool is_adjoint;
    Sample* rows;
    std::ptrdiff_t rows_stride;
    int count; ///< of rows
};

/// The inner loops for one instruction set. Matrices are column-major, nothing needs alignment,
/// and nothing outside the stated lengths is read.
struct Kernels
{
    const char* name;
    int panel_columns; ///< that the matrix kernels take at once; at most 4

    /// out[i] = taps^H chips[i * stride ...]
    void (*filter_windows)(
        const Sample* taps, int length, const Sample* chips, int stride, int count, Sample* out);
    /// The same on samples that are in the cache, with each window's energy.
    void (*weigh_windows)(const Sample* taps,
                          int length,
                          const Sample* samples,
                          int stride,
                          int count,
                          Sample* out,
                          float* energies);
    float (*energy_of)(const Sample* samples, int count);
    /// out = scale * in
    void (*widen)(const Sample* in, double scale, int length, Complex* out);
    void (*narrow)(const Complex* in, int length, Sample* out);
    /// a^H b
    Complex (*dot)(const Complex* a, const Complex* b, int length);
    /// y = keep * y + factor * x
    void (*blend)(double keep, Complex factor, const Complex* x, int length, Complex* y);
    /// The vector work of an RLS update, in one pass. The taps, and what is kept of their course,
    /// move by size * (direction + projection * whitened). Then whitened is blended with direction.
    void (*take_constrained_step)(const ConstrainedStep& step,
                                  const Complex* direction,
                                  int length,
                                  Complex* whitened,
                                  Complex* taps,
                                  Complex* course);
    /// y = keep * y + scale * matrix x
    void (*multiply)(const Complex* matrix,
                     int rows,
                     int columns,
                     const Complex* x,
                     double scale,
                     double keep,
                     Complex* y);
    /// out[i] = the sum of weights[n] in[i + n * stride]
    void (*combine_real)(
        const double* weights, int terms, const Complex* in, int stride, int count, Complex* out);
    /// matrix += weight * a b^H
    void (*rank_one)(
        Complex* matrix, int rows, int columns, const Complex* a, const Complex* b, double weight);
    /// matrix += weight * a a^H and then y = scale * matrix x, in one pass that uses and keeps only
    /// the lower triangle of a Hermitian matrix, in whole tiles. Its size is a multiple of theirs.
    void (*update_and_multiply)(Complex* matrix,
                                int size,
                                const Complex* a,
                                double weight,
                                const Complex* x,
                                double scale,
                                Complex* y);
    /// Inverts a positive definite matrix, of which it reads the lower triangle, in place.
    void (*invert)(Complex* matrix, int size, Complex* scratch_column);
    /// matrix = scale * the sum of x x^H over `count` vectors x, which begin `stride` apart
    void (*gram)(
        const Complex* vectors, int rows, int stride, int count, double scale, Complex* matrix);
    /// out[i] = the sum of weights[n] in[i + n * stride]
    void (*combine)(
        const Sample* weights, int terms, const Sample* in, int stride, int count, Sample* out);
    void (*combine_by_real)(
        const float* weights, int terms, const Sample* in, int stride, int count, Sample* out);
    /// y += factor * x
    void (*add_scaled)(Sample factor, const Sample* x, int count, Sample* y);
    /// y[i * stride ...] += factors[i] * x, for so many windows
    void (*add_to_windows)(
        const Sample* factors, int count, const Sample* x, int length, int stride, Sample* y);
    /// sum[i] += the sum of weights[n] rows[n][i]
    void (*add_rows)(
        const Sample* const* rows, const float* weights, int terms, int count, Sample* sum);
    /// out[i] = a[i] b[i]
    void (*multiply_spectra)(const Sample* a, const Sample* b, int count, Sample* out);
    /// sums[i] += |values[i]|^2
    void (*add_powers)(const Sample* values, int count, float* sums);
    /// most[i] = the larger of that and the sum of values[shifts[n] + i]
    void (*raise_to_sums)(
        const float* values, const int* shifts, int terms, int count, float* most);
    /// The value that sorting would put at this rank, among 16 or more
    float (*value_of_rank)(const float* values, int count, int rank);
    void (*add_product)(const MatrixProduct& product);
    void (*divide_by_triangle)(const TriangularSolve& solve);
    /// samples[i] *= phasor step^i
    void (*turn)(Complex phasor, Complex step, int count, Sample* samples);
    /// out[i] = the table's filter over in[floor(position + i * step) ...]
    void (*resample)(const PolyphaseTable& table,
                     const Sample* in,
                     std::uint64_t position,
                     std::uint64_t step,
                     int count,
                     Sample* out);
    /// Box-Muller: out += deviation * sqrt(-ln radius) * exp(j angle). Both inputs are padded to a
    /// multiple of 16 values.
    void (*add_gaussian)(
        const float* radius, const float* angle, float deviation, int count, Sample* out);

    // These work on all the symbols of one segment.
    void (*measure_decisions)(const DecisionRule& rule,
                              const Sample* outputs,
                              const Sample* gains,
                              DecisionPowers& powers);
    /// The mean amplitude behind each output. It is not finite where the gain is zero.
    void (*decide_softly)(const DecisionRule& rule,
                          const Sample* outputs,
                          const Sample* gains,
                          const float* noise_powers,
                          Sample* amplitudes);
    void (*sum_gains)(const GainContext& context, GainSums& sums);
};

extern std::atomic<const Kernels*> active_kernels;
/// Makes the best the active ones, unless there are some. It is exported for the tests.
SMCCM_API const Kernels& choose_kernels();

inline const Kernels& kernels()
{
    const Kernels* active = active_kernels.load(std::memory_order_acquire);
    return active != nullptr ? *active : choose_kernels();
}

/// Without the checks for infinity that make operator* slow.
template <typename Real>
[[gnu::always_inline]] inline std::complex<Real> times(std::complex<Real> a, std::complex<Real> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// The squared magnitude; std::norm may go through a square root.
template <typename Real>
[[gnu::always_inline]] inline Real power_of(std::complex<Real> value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace gr::smccm
