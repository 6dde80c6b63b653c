// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/signal/jammers/jammer_filter.h"
#include "reports.h"
#include "stream_end.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/jammer_remover.h>

#include <algorithm>
#include <atomic>

namespace gr::smccm {
namespace {

class jammer_remover_impl final : public jammer_remover
{
public:
    jammer_remover_impl(const Code& code, double samples_per_chip)
        : block("jammer_remover",
                io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
          d_code(code),
          d_samples_per_chip(samples_per_chip),
          d_core(std::make_unique<JammerFilter>(code, samples_per_chip))
    {
    }

    std::uint64_t blanked_samples() const override { return d_blanked; }
    std::uint64_t jammed_samples() const override { return d_jammed; }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_sent < d_ready.size() || (!d_finished && input_has_ended(*this)) ? 0 : 1;
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_sent == d_ready.size()) {
            take_input(static_cast<const gr_complex*>(in[0]), available[0]);
        }
        const std::size_t count = std::min<std::size_t>(capacity, d_ready.size() - d_sent);
        std::copy_n(d_ready.data() + d_sent, count, static_cast<gr_complex*>(out[0]));
        d_sent += count;
        return static_cast<int>(count);
    }

private:
    void take_input(const gr_complex* samples, int count)
    {
        d_ready.clear();
        d_sent = 0;
        if (d_finished) {
            if (count == 0) {
                return;
            }
            d_core = std::make_unique<JammerFilter>(d_code, d_samples_per_chip); // another run
        }
        d_finished = count == 0 && input_has_ended(*this);
        d_core->process(samples, count, d_ready, d_finished);
        consume(0, count);
        d_blanked = d_core->blanked_samples() + d_core->invalid_samples();
        d_jammed = d_core->jammed_samples();
        d_invalid_warning.check(d_core->invalid_samples(), *d_logger);
    }

    Code d_code;
    double d_samples_per_chip;
    std::unique_ptr<JammerFilter> d_core;
    std::vector<gr_complex> d_ready;
    std::size_t d_sent = 0;
    bool d_finished = false;
    std::atomic<std::uint64_t> d_blanked = 0;
    std::atomic<std::uint64_t> d_jammed = 0;
    InvalidInputWarning d_invalid_warning;
};

} // namespace

jammer_remover::sptr jammer_remover::make(const Code& code, double samples_per_chip)
{
    return gnuradio::make_block_sptr<jammer_remover_impl>(code, samples_per_chip);
}

} // namespace gr::smccm
