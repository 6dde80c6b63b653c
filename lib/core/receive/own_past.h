// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "synchronizer.h"

namespace gr::smccm {

/// A code's own recent signal, rebuilt from the symbols that it put out. A search must take that
/// out of its background, or it would null the same transmitter's next burst. As an overlay, it
/// does so.
class OwnPast final : public Overlay
{
public:
    OwnPast(const StoreView& view,
            const WindowLayout& layout,
            Constellation constellation,
            int most_symbols);

    /// For each symbol in lock. It never allocates.
    void add(const FirstPass& decoded);

    /// When the lock has ended. Nothing before `floor_chip` is read or kept.
    void rebuild(double floor_chip);

    bool reaches(std::int64_t first, std::int64_t end) const override
    {
        return !d_signal.samples.empty() && d_signal.end() > first && d_signal.first < end;
    }
    void add_to(std::int64_t first, std::int64_t count, Sample* samples) const override;

private:
    struct SampleSpan
    {
        std::int64_t first = 0;
        std::vector<Sample> samples;

        std::int64_t end() const { return first + static_cast<std::int64_t>(samples.size()); }
    };

    void rebuild_periods(std::int64_t first_sample, const Matrix& regressors);

    StoreView d_view;
    WindowLayout d_layout;
    Constellation d_constellation;
    int d_most_symbols;
    std::vector<FirstPass> d_symbols;
    SampleSpan d_signal;
};

} // namespace gr::smccm
