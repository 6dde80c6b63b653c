// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision loops of the tracks. Included once for each target by kernels.cc.

void add_to_windows(
    const Sample* factors, int count, const Sample* x, int length, int stride, Sample* y)
{
    // Neighbours overlap, and a load that straddles two recent stores has to wait for them.
    for (int first = 0; first < 2; ++first) {
        for (std::ptrdiff_t i = first; i < count; i += 2) {
            if (factors[i] != Sample()) {
                add_scaled(factors[i], x, length, y + i * stride);
            }
        }
    }
}

void add_rows(const Sample* const* rows, const float* weights, int terms, int count, Sample* sum)
{
    int i = 0;
#if SMCCM_VECTORS
    if (count >= samples_per_vector) {
        const auto sum_at = [&](int at) {
            FloatVector values = load(sum + at);
            for (int n = 0; n < terms; ++n) {
                values = hn::MulAdd(load(rows[n] + at), hn::Set(Floats(), weights[n]), values);
            }
            return values;
        };
        // The last vector overlaps the one before, so it is worked out first.
        const int last = count - samples_per_vector;
        const FloatVector last_sum = sum_at(last);
        for (; i < last; i += samples_per_vector) {
            store(sum_at(i), sum + i);
        }
        store(last_sum, sum + last);
        return;
    }
#endif
    for (; i < count; ++i) {
        for (int n = 0; n < terms; ++n) {
            sum[i] += weights[n] * rows[n][i];
        }
    }
}
