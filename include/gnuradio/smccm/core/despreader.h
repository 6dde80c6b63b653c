// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

#include <memory>

namespace gr::smccm {

struct DespreaderStatus
{
    std::uint64_t symbols = 0;
    std::uint64_t updates = 0;         ///< windows adapted on, those of a blind start included
    std::uint64_t invalid_symbols = 0; ///< windows that held NaN or infinity
    std::uint64_t starts = 0;          ///< blind starts whose filter was taken
    bool locked = false;
    double sinr_db = 0;     ///< estimated from about the last 128 symbols
    double update_rate = 0; ///< over about the last 1000 symbols
    double bound = 0;
    double carrier_cycles_per_symbol = 0;
};

/// Where process() writes one entry a symbol. All but `symbols` may be null.
struct DespreaderOutputs
{
    Sample* symbols = nullptr;
    std::uint8_t* updated = nullptr;
    float* bound = nullptr;
    Sample* taps = nullptr;    ///< window_chips() each, such that symbol = taps^H window
    Sample* channel = nullptr; ///< paths each, with the user's amplitude and carrier phase
};

/// The receiver loop: filter each window, check the bound, and adapt only if it is exceeded.
/// Results do not depend on how the windows are split between calls. Not thread-safe.
class SMCCM_API Despreader
{
public:
    explicit Despreader(const Code& code, const DespreaderSettings& settings = {});
    Despreader(const Despreader&) = delete;
    Despreader& operator=(const Despreader&) = delete;
    ~Despreader();

    /// Symbol i's window starts at chips[i * code_chips()] and holds window_chips(), so this reads
    /// paths - 1 chips past the last symbol. `channel`, if not null, gives `paths` taps a symbol
    /// that replace the blind estimate. With several antennas, each chip and each tap, here and in
    /// the outputs, has a value for all of them side by side.
    void process(const Sample* chips,
                 std::size_t symbols,
                 const DespreaderOutputs& outputs,
                 const Sample* channel = nullptr);

    /// Changes the settings that docs/settings.md marks as live. Throws, changing nothing, if any
    /// other setting differs.
    void configure(const DespreaderSettings& settings);

    /// While frozen the filter, gain and phase stay as they are.
    void set_frozen(bool frozen);
    bool frozen() const;

    /// Forgets all that was learned.
    void reset();

    const DespreaderSettings& settings() const;
    DespreaderStatus status() const;
    std::vector<Sample> taps() const;
    std::vector<Sample> channel() const;
    int code_chips() const;
    int window_chips() const;

    /// Whether the window is too long for O(M^2) updates, so that the defaults start from a RAKE
    /// and adapt by small gradient steps.
    bool long_code_path() const;

private:
    struct Parts;
    std::unique_ptr<Parts> d_parts;
};

} // namespace gr::smccm
