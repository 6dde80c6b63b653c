// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "synchronizer.h"

namespace gr::smccm {

/// A code's own recent signal, rebuilt from the symbols that it put out. A search must take that
/// out of its background, or it would null the same transmitter's next burst.
class OwnPast
{
public:
    OwnPast(const SampleStore& store,
            const WindowLayout& layout,
            Constellation constellation,
            int most_symbols);

    /// For each symbol in lock. It never allocates.
    void add(const FirstPass& decoded);

    /// When the lock has ended. Nothing before `floor_chip` is read or kept.
    void rebuild(double floor_chip);

    const SampleSpan& signal() const { return d_signal; }
    bool reaches(double chip) const
    {
        return !d_signal.samples.empty() &&
               static_cast<double>(d_signal.end()) > chip * d_store.samples_per_chip();
    }

private:
    void rebuild_periods(std::int64_t first_sample, const Matrix& regressors);

    const SampleStore& d_store;
    WindowLayout d_layout;
    Constellation d_constellation;
    int d_most_symbols;
    std::vector<FirstPass> d_symbols;
    SampleSpan d_signal;
};

} // namespace gr::smccm
