// SPDX-License-Identifier: GPL-3.0-or-later
// Direct calls of other libraries' filters, which Python cannot make without a flowgraph. Each
// reads 36 chips for every 31 and writes one symbol.
#include <gnuradio/digital/adaptive_algorithm_nlms.h>
#include <gnuradio/digital/constellation.h>
#include <gnuradio/digital/linear_equalizer.h>
#include <gnuradio/filter/fir_filter.h>

#include <complex>

#ifdef WITH_LIQUID
#include <liquid/liquid.h>
#endif

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

constexpr int taps = 36;
constexpr std::ptrdiff_t code_chips = 31;

#ifdef WITH_LIQUID
template <typename Equalizer, typename Push, typename Execute, typename Step>
void run_liquid(Equalizer equalizer,
                Push push,
                Execute execute,
                Step step,
                const gr_complex* chips,
                gr_complex* out,
                int symbols)
{
    for (int i = 0; i < symbols; ++i) {
        for (int n = 0; n < code_chips; ++n) {
            push(equalizer, chips[i * code_chips + n]);
        }
        execute(equalizer, &out[i]);
        step(equalizer,
             {std::copysign(0.7071F, out[i].real()), std::copysign(0.7071F, out[i].imag())},
             out[i]);
    }
}
#endif

} // namespace

EXPORT void nlms(const gr_complex* chips, gr_complex* out, int symbols)
{
    using namespace gr::digital;
    const auto rule = adaptive_algorithm_nlms::make(constellation_qpsk::make(), 0.1F);
    linear_equalizer::make(taps, code_chips, rule, true)
        ->equalize(chips, out, symbols * code_chips, symbols, {}, true);
}

EXPORT void fir(const gr_complex* chips, gr_complex* out, int symbols)
{
    gr::filter::kernel::fir_filter_ccc(std::vector<gr_complex>(taps, 0.1F))
        .filterNdec(out, chips, symbols, code_chips);
}

#ifdef WITH_LIQUID
EXPORT void eqlms(const gr_complex* chips, gr_complex* out, int symbols)
{
    eqlms_cccf equalizer = eqlms_cccf_create(nullptr, taps);
    run_liquid(equalizer, eqlms_cccf_push, eqlms_cccf_execute, eqlms_cccf_step, chips, out,
               symbols);
    eqlms_cccf_destroy(equalizer);
}

EXPORT void eqrls(const gr_complex* chips, gr_complex* out, int symbols)
{
    eqrls_cccf equalizer = eqrls_cccf_create(nullptr, taps);
    run_liquid(equalizer, eqrls_cccf_push, eqrls_cccf_execute, eqrls_cccf_step, chips, out,
               symbols);
    eqrls_cccf_destroy(equalizer);
}
#endif
