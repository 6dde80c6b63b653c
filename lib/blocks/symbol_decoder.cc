// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_decoder.h"

#include "core/packets/differential.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::smccm {
namespace {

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

gr::block_sptr make_symbol_decoder(Modulation modulation)
{
    return gnuradio::make_block_sptr<symbol_decoder>(modulation);
}

} // namespace gr::smccm
