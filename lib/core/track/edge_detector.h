// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::smccm {

/// Finds where a transmission falls silent, by Page's CUSUM test on the size of a filter's outputs.
/// Fed backwards, it finds the beginning.
class EdgeDetector
{
public:
    struct Powers
    {
        float output;
        float noise;  ///< in that, as the neighbours show it
        float window; ///< in any units. A step in the radio's gain moves it with the noise.
    };

    /// `usual` is for the symbols so far. Their level may sink by the share `fading` each symbol
    /// without that being an edge.
    EdgeDetector(const Powers& usual, float fading);

    void add(const Powers& symbol);
    /// For a symbol that tells nothing
    void skip() { d_silent_symbols += d_silent_symbols > 0 ? 1 : 0; }

    /// How many of the last symbols look silent.
    int silent_symbols() const { return d_silent_symbols; }
    bool is_certain() const;
    /// Enough for an edge where there are no more symbols to ask.
    bool is_likely() const;

private:
    float d_level;
    float d_noise_power;
    float d_window_power;
    float d_fading;
    float d_nats = 0;
    int d_silent_symbols = 0;
};

} // namespace gr::smccm
