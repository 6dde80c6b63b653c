// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_coding.h"

#include "core/packets/differential.h"
#include "core/packets/scrambler.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_decimator.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::smccm {
namespace {

class symbol_encoder final : public gr::sync_decimator
{
public:
    symbol_encoder(Modulation modulation, std::uint64_t scrambler_seed)
        : sync_decimator("symbol_encoder",
                         io_signature::make(1, 1, 1),
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         bits_per_symbol(modulation)),
          d_scrambler(scrambler::starting_state(scrambler_seed)),
          d_coder(modulation)
    {
    }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* bits = static_cast<const std::uint8_t*>(in[0]);
        std::array<std::uint8_t, bits_per_symbol(Modulation::psk8)> scrambled{};
        for (int i = 0; i < symbols; ++i) {
            for (int k = 0; k < d_coder.bits_per_symbol(); ++k) {
                scrambled[k] = scrambler::scramble(d_scrambler, *bits++);
            }
            d_coder.encode(scrambled.data(), 1, static_cast<gr_complex*>(out[0]) + i);
        }
        return symbols;
    }

private:
    std::uint32_t d_scrambler;
    DifferentialCoder d_coder;
};

class symbol_decoder final : public gr::sync_interpolator
{
public:
    explicit symbol_decoder(Modulation modulation)
        : sync_interpolator("symbol_decoder",
                            io_signature::make(1, 1, sizeof(gr_complex)),
                            io_signature::make(1, 1, 1),
                            bits_per_symbol(modulation)),
          d_coder(modulation)
    {
    }

    int work(int bits, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_coder.decode(static_cast<const gr_complex*>(in[0]), bits / d_coder.bits_per_symbol(),
                       static_cast<std::uint8_t*>(out[0]));
        return bits;
    }

private:
    DifferentialCoder d_coder;
};

} // namespace

gr::block_sptr make_symbol_encoder(Modulation modulation, std::uint64_t scrambler_seed)
{
    return gnuradio::make_block_sptr<symbol_encoder>(modulation, scrambler_seed);
}

gr::block_sptr make_symbol_decoder(Modulation modulation)
{
    return gnuradio::make_block_sptr<symbol_decoder>(modulation);
}

} // namespace gr::smccm
