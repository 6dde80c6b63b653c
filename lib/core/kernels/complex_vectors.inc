// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of interleaved complex numbers. Included once for each target by kernels.cc.

#if SMCCM_VECTORS

using Floats = hn::ScalableTag<float>;
using Doubles = hn::ScalableTag<double>;
using FloatVector = hn::Vec<Floats>;
using DoubleVector = hn::Vec<Doubles>;

constexpr int samples_per_vector = hn::MaxLanes(Floats()) / 2;
constexpr int complexes_per_vector = hn::MaxLanes(Doubles()) / 2;

template <typename Real>
HWY_INLINE auto load(const std::complex<Real>* from)
{
    return hn::LoadU(hn::ScalableTag<Real>(), reinterpret_cast<const Real*>(from));
}

template <typename Vector, typename Real>
HWY_INLINE void store(Vector values, std::complex<Real>* to)
{
    hn::StoreU(values, hn::DFromV<Vector>(), reinterpret_cast<Real*>(to));
}

template <typename Vector>
HWY_INLINE Vector swap_parts(Vector values)
{
    return hn::Reverse2(hn::DFromV<Vector>(), values);
}

template <typename Vector>
HWY_INLINE Vector times_j(Vector values)
{
    const Vector swapped = swap_parts(values);
    return hn::OddEven(swapped, hn::Neg(swapped));
}

template <typename Vector>
HWY_INLINE Vector times_vector(Vector a, Vector b)
{
    const Vector swapped = swap_parts(b);
    return hn::MulAdd(a, hn::OddEven(swapped, b), hn::Mul(times_j(a), hn::OddEven(b, swapped)));
}

template <int Height, typename Work>
HWY_INLINE void with_height(int height, int first, int end, const Work& work)
{
    if (Height == 1 || height == Height) {
        work(std::integral_constant<int, Height>(), first, end);
    } else if constexpr (Height > 1) {
        with_height<Height - 1>(height, first, end, work);
    }
}

/// Calls work(height in vectors, first, end) over so many samples, at least a vector's worth. A low
/// strip is slow, so they are as even as can be. Only the last may lack part of a vector, and it
/// has at least two, so that strips never overlap.
template <int Tallest, typename Work>
HWY_INLINE void over_even_strips(int count, const Work& work)
{
    for (int first = 0; first < count;) {
        const int left = (count - first + samples_per_vector - 1) / samples_per_vector;
        const int height = left <= Tallest ? left : std::min(Tallest, left / 2);
        const int end = std::min(first + height * samples_per_vector, count);
        with_height<Tallest>(height, first, end, work);
        first = end;
    }
}

/// Adds up the vector's complex numbers.
template <typename Tag>
HWY_INLINE auto sum_of(Tag tag, hn::Vec<Tag> values)
{
    if constexpr (hn::MaxLanes(Tag()) > 2) {
        const hn::Half<Tag> half;
        return sum_of(half, hn::Add(hn::LowerHalf(half, values), hn::UpperHalf(half, values)));
    } else {
        std::array<hn::TFromD<Tag>, 2> parts;
        hn::StoreU(values, tag, parts.data());
        return std::complex<hn::TFromD<Tag>>(parts[0], parts[1]);
    }
}

/// The sums of so many vectors, as the blocks of one that has a 128-bit block for each. They are
/// `Stride` apart.
template <int Blocks, int Stride, typename Vector>
HWY_INLINE Vector block_sums_of(const Vector* values)
{
    if constexpr (Blocks == 1) {
        return values[0];
    } else {
        const auto halved = [&](std::ptrdiff_t low, std::ptrdiff_t high) {
            const hn::DFromV<Vector> tag;
            return hn::Add(hn::ConcatLowerLower(tag, values[high * Stride], values[low * Stride]),
                           hn::ConcatUpperUpper(tag, values[high * Stride], values[low * Stride]));
        };
        if constexpr (Blocks == 2) {
            return halved(0, 1);
        } else {
            static_assert(Blocks == 4);
            const Vector even = halved(0, 2);
            const Vector odd = halved(1, 3);
            return hn::Add(hn::OddEvenBlocks(odd, even),
                           hn::SwapAdjacentBlocks(hn::OddEvenBlocks(even, odd)));
        }
    }
}

/// sum_of() for as many vectors as one holds numbers.
HWY_INLINE DoubleVector sums_of(const DoubleVector (&values)[complexes_per_vector])
{
    return block_sums_of<complexes_per_vector, 1>(values);
}

HWY_INLINE FloatVector sums_of(const FloatVector (&values)[samples_per_vector])
{
    const auto even = hn::BitCast(Doubles(), block_sums_of<samples_per_vector / 2, 2>(values));
    const auto odd = hn::BitCast(Doubles(), block_sums_of<samples_per_vector / 2, 2>(values + 1));
    return hn::Add(hn::BitCast(Floats(), hn::InterleaveLower(Doubles(), even, odd)),
                   hn::BitCast(Floats(), hn::InterleaveUpper(Doubles(), even, odd)));
}

/// The terms of a^H b, from the lane-wise sums of a * b and of times_j(a) * b.
template <typename Vector>
HWY_INLINE Vector paired_dot(Vector real, Vector imaginary)
{
    return hn::Add(hn::OddEven(imaginary, real), swap_parts(hn::OddEven(real, imaginary)));
}

template <typename Vector>
HWY_INLINE auto finish_dot(Vector real, Vector imaginary)
{
    return sum_of(hn::DFromV<Vector>(), paired_dot(real, imaginary));
}

#endif
