// SPDX-License-Identifier: GPL-3.0-or-later
// A segment's symbols side by side. Included once for each target by kernels.cc.

using SymbolFloats = hn::CappedTag<float, segment_symbols>;
using Reals = hn::Vec<SymbolFloats>;
constexpr int symbols_per_vector = hn::MaxLanes(SymbolFloats());

HWY_INLINE Reals each(float value)
{
    return hn::Set(SymbolFloats(), value);
}

HWY_INLINE Reals load_reals(const float* from)
{
    return hn::LoadU(SymbolFloats(), from);
}

HWY_INLINE void store_reals(Reals values, float* to)
{
    hn::StoreU(values, SymbolFloats(), to);
}

HWY_INLINE float total_of(Reals values)
{
    return hn::GetLane(hn::SumOfLanes(SymbolFloats(), values));
}

/// Complex numbers, with their parts in two vectors
struct Parts
{
    Reals real;
    Reals imaginary;
};

HWY_INLINE Parts each(Sample value)
{
    return {each(value.real()), each(value.imag())};
}

HWY_INLINE Parts load_parts(const Sample* from)
{
    // GCC builds the implicit constructor of Parts for no target, and so rejects it under NEON.
    Reals real;
    Reals imaginary;
    hn::LoadInterleaved2(SymbolFloats(), reinterpret_cast<const float*>(from), real, imaginary);
    return {real, imaginary};
}

HWY_INLINE void store_parts(const Parts& parts, Sample* to)
{
    hn::StoreInterleaved2(parts.real, parts.imaginary, SymbolFloats(),
                          reinterpret_cast<float*>(to));
}

HWY_INLINE Parts product_of(const Parts& a, const Parts& b)
{
    return {hn::NegMulAdd(a.imaginary, b.imaginary, hn::Mul(a.real, b.real)),
            hn::MulAdd(a.imaginary, b.real, hn::Mul(a.real, b.imaginary))};
}

HWY_INLINE Parts conjugate_of(const Parts& a)
{
    return {a.real, hn::Neg(a.imaginary)};
}

HWY_INLINE Parts scaled_by(Reals factor, const Parts& a)
{
    return {hn::Mul(factor, a.real), hn::Mul(factor, a.imaginary)};
}

HWY_INLINE Reals powers_of(const Parts& a)
{
    return hn::MulAdd(a.real, a.real, hn::Mul(a.imaginary, a.imaginary));
}

HWY_INLINE Reals distance_powers(const Parts& a, const Parts& b)
{
    return powers_of({hn::Sub(a.real, b.real), hn::Sub(a.imaginary, b.imaginary)});
}

/// Of points that all have one size
HWY_INLINE Parts nearest_points(const Parts& values, const Sample* points, int order)
{
    Parts nearest = each(points[0]);
    Reals most = product_of(values, conjugate_of(nearest)).real;
    for (int index = 1; index < order; ++index) {
        const Parts point = each(points[index]);
        const Reals agreement = product_of(values, conjugate_of(point)).real;
        const auto is_nearer = hn::Gt(agreement, most);
        nearest = {hn::IfThenElse(is_nearer, point.real, nearest.real),
                   hn::IfThenElse(is_nearer, point.imaginary, nearest.imaginary)};
        most = hn::Max(most, agreement);
    }
    return nearest;
}

void measure_decisions(const DecisionRule& rule,
                       const Sample* outputs,
                       const Sample* gains,
                       DecisionPowers& powers)
{
    for (int i = 0; i < segment_symbols; i += symbols_per_vector) {
        const Parts output = load_parts(outputs + i);
        const Parts gain = load_parts(gains + i);
        const Parts nearest =
            nearest_points(product_of(output, conjugate_of(gain)), rule.points.data(), rule.order);
        store_reals(powers_of(output), &powers.outputs[i]);
        store_reals(powers_of(gain), &powers.gains[i]);
        store_reals(distance_powers(output, product_of(gain, nearest)), &powers.errors[i]);
    }
}

HWY_INLINE Parts mean_amplitudes(const DecisionRule& rule, const Parts& output, Reals noise)
{
    const Parts nearest = nearest_points(output, rule.points.data(), rule.order);
    const Reals least = distance_powers(output, nearest);
    const auto is_sure = hn::And(hn::Lt(noise, each(rule.sure_noise_power)),
                                 hn::Lt(least, hn::Mul(each(rule.usual_error_ratio), noise)));
    if (hn::AllTrue(SymbolFloats(), is_sure)) {
        return nearest;
    }
    const Reals precision = hn::Div(each(1.0F), noise);
    const Reals odd_precision = hn::Div(each(1.0F), hn::Add(each(rule.odd_power), noise));
    const Reals silent_cost = hn::Mul(powers_of(output), precision);
    const Reals odd_cost = hn::Mul(powers_of(output), odd_precision);
    const Reals best = hn::Min(hn::Mul(least, precision), hn::Min(silent_cost, odd_cost));
    const auto likelihood = [&](Reals prior, Reals cost) HWY_ATTR {
        constexpr float negligible_nats = 30;
        const Reals nats = hn::Sub(best, cost);
        const auto counts = hn::Gt(nats, each(-negligible_nats));
        return hn::IfThenElseZero(
            counts, hn::Mul(prior, hn::Exp(SymbolFloats(), hn::IfThenElseZero(counts, nats))));
    };
    const Reals as_odd =
        likelihood(hn::Mul(each(rule.rare_prior), hn::Mul(noise, odd_precision)), odd_cost);
    Reals sum = hn::Add(as_odd, likelihood(each(rule.rare_prior), silent_cost));
    Parts mean = scaled_by(hn::Mul(as_odd, hn::Mul(each(rule.odd_power), odd_precision)), output);
    for (int index = 0; index < rule.order; ++index) {
        const Parts point = each(rule.points[index]);
        const Reals weight = likelihood(each(1 / static_cast<float>(rule.order)),
                                        hn::Mul(distance_powers(output, point), precision));
        mean = {hn::MulAdd(weight, point.real, mean.real),
                hn::MulAdd(weight, point.imaginary, mean.imaginary)};
        sum = hn::Add(sum, weight);
    }
    mean = scaled_by(hn::Div(each(1.0F), sum), mean);
    const auto is_soft = hn::AndNot(is_sure, hn::Gt(sum, each(0.0F)));
    return {hn::IfThenElse(is_soft, mean.real, nearest.real),
            hn::IfThenElse(is_soft, mean.imaginary, nearest.imaginary)};
}

void decide_softly(const DecisionRule& rule,
                   const Sample* outputs,
                   const Sample* gains,
                   const float* noise_powers,
                   Sample* amplitudes)
{
    for (int i = 0; i < segment_symbols; i += symbols_per_vector) {
        const Parts gain = load_parts(gains + i);
        const Reals inverse = hn::Div(each(1.0F), powers_of(gain));
        const Parts output =
            scaled_by(inverse, product_of(load_parts(outputs + i), conjugate_of(gain)));
        const Reals noise = hn::Mul(load_reals(noise_powers + i), inverse);
        store_parts(product_of(gain, mean_amplitudes(rule, output, noise)), amplitudes + i);
    }
}

/// sums[i] = `before`, and all the values up to i. Returns the last.
HWY_INLINE float accumulate(const float* values, float before, float* sums)
{
    // From the middle of this, a vector has ones from any place on.
    static constexpr std::array<float, 2UL * segment_symbols> rise{0, 0, 0, 0, 0, 0, 0, 0,
                                                                   1, 1, 1, 1, 1, 1, 1, 1};
    for (int i = 0; i < segment_symbols; i += symbols_per_vector) {
        Reals sum = hn::Zero(SymbolFloats());
#pragma GCC unroll 8
        for (int k = 0; k < segment_symbols; ++k) {
            sum = hn::MulAdd(each(values[k]), load_reals(&rise[segment_symbols + i - k]), sum);
        }
        store_reals(hn::Add(sum, each(before)), sums + i);
    }
    return sums[segment_symbols - 1];
}

HWY_INLINE void accumulate_gains(const GainContext& context, GainSums& sums)
{
    std::array<Sample, segment_symbols> turns;
    Sample leap = 1;
    for (Sample& turn : turns) {
        turn = std::exchange(leap, times(leap, context.step));
    }
    std::array<float, gain_context_symbols> real;
    std::array<float, gain_context_symbols> imaginary;
    Reals energies = hn::Zero(SymbolFloats());
    for (int i = 0; i < segment_symbols; i += symbols_per_vector) {
        Parts turn = load_parts(&turns[i]);
        for (int k = 0; k < gain_context_segments; ++k, turn = product_of(turn, each(leap))) {
            const int at = k * segment_symbols + i;
            const Reals weights = load_reals(&context.weights[at]);
            const Parts level =
                product_of(turn, product_of(load_parts(context.outputs[k] + i),
                                            conjugate_of(load_parts(context.decisions[k] + i))));
            if (k == gain_context_segments / 2) {
                store_parts(turn, &sums.turns[i]);
                store_parts(level, &sums.levels[i]);
            }
            store_reals(hn::Mul(weights, level.real), &real[at]);
            store_reals(hn::Mul(weights, level.imaginary), &imaginary[at]);
            energies = hn::Add(energies,
                               hn::IfThenElseZero(hn::Gt(weights, each(0.0F)), powers_of(level)));
        }
    }
    sums.energy = total_of(energies);
    float real_sum = sums.real[0] = 0;
    float imaginary_sum = sums.imaginary[0] = 0;
    float weight_sum = sums.weights[0] = 0;
    for (int at = 0; at < gain_context_symbols; at += segment_symbols) {
        real_sum = accumulate(&real[at], real_sum, &sums.real[at + 1]);
        imaginary_sum = accumulate(&imaginary[at], imaginary_sum, &sums.imaginary[at + 1]);
        weight_sum = accumulate(&context.weights[at], weight_sum, &sums.weights[at + 1]);
    }
}

void sum_gains(const GainContext& context, GainSums& sums)
{
    accumulate_gains(context, sums);
    for (std::size_t k = 0; k < gain_widths.size(); ++k) {
        Reals errors = hn::Zero(SymbolFloats());
        for (int i = 0; i < segment_symbols; i += symbols_per_vector) {
            const int own = gain_widths.back() + i;
            const auto around = [&](const auto& running) HWY_ATTR {
                const float* const at = &running[own];
                return hn::Add(hn::Sub(load_reals(at + 1 + gain_widths[k]), load_reals(at + 1)),
                               hn::Sub(load_reals(at), load_reals(at - gain_widths[k])));
            };
            const Parts mean = scaled_by(hn::Div(each(1.0F), around(sums.weights)),
                                         {around(sums.real), around(sums.imaginary)});
            store_parts(mean, &sums.means[k][i]);
            const auto is_heard = hn::Gt(load_reals(&context.weights[own]), each(0.0F));
            errors = hn::Add(
                errors,
                hn::IfThenElseZero(is_heard, distance_powers(load_parts(&sums.levels[i]), mean)));
        }
        sums.error_energies[k] = total_of(errors);
    }
}
