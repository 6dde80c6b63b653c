// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_ports.h"
#include "commands.h"
#include "core/packets/packet_decoder.h"
#include "core/settings/table.h"
#include "input_buffer.h"
#include "pdus.h"
#include "radio_tags.h"
#include "reports.h"
#include "sharing.h"
#include "soapy_neighbours.h"
#include "stream_end.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/blind_receiver.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <utility>

namespace gr::smccm {
namespace {

/// One code's output port, and how much of the core's output has gone through it.
struct Outlet
{
    Outlet(Modulation modulation, double period_samples) : packets(modulation, period_samples) {}

    PacketDecoder packets;
    std::size_t deframed_symbols = 0;
    std::size_t sent_symbols = 0;
    std::size_t published_events = 0;
    std::uint64_t total_symbols = 0;
    bool locked = false; // after the events published
    std::deque<gr::tag_t> input_tags;
};

class blind_receiver_impl final : public blind_receiver
{
public:
    blind_receiver_impl(const std::vector<Code>& codes, const ReceiverSettings& settings)
        : block("blind_receiver",
                antenna_ports(settings.despreader.antennas),
                io_signature::make(static_cast<int>(codes.size()),
                                   static_cast<int>(codes.size()),
                                   sizeof(gr_complex))),
          d_codes(codes),
          d_settings(settings),
          d_core(std::make_unique<Receiver>(codes, settings)),
          d_wanted(settings)
    {
        make_outlets();
        take_snapshot();
        set_tag_propagation_policy(TPP_DONT);
        for (std::size_t code = 0; code < codes.size(); ++code) {
            if (d_core->status(static_cast<int>(code)).long_code_path) {
                d_logger->info(
                    "code {:d} takes the long-code path: an FFT search, and nulls of reduced rank",
                    code);
            }
        }
        set_relative_rate(1 / period_samples(0));
        message_port_register_out(d_status_port);
        // From one block, since a message sink stops as soon as any of its senders does.
        message_port_register_out(d_packets_port);
        accept_commands(*this, *d_logger,
                        Controls<ReceiverSettings>{[this](const ReceiverSettingsChange& change) {
                                                       modify_receiver_settings(change);
                                                   },
                                                   [this] { reset(); },
                                                   [this](bool frozen) { set_frozen(frozen); }});
    }

    DespreaderSettings settings() const override
    {
        return with_radio_defaults(d_wanted.get().despreader);
    }

    void configure(const DespreaderSettings& settings) override
    {
        modify_settings([&](DespreaderSettings& current) { current = settings; });
    }

    void modify_settings(const SettingsChange& change) override
    {
        modify_receiver_settings([&](ReceiverSettings& settings) { change(settings.despreader); });
    }

    ReceiverSettings receiver_settings() const override { return d_wanted.get(); }

    /// A search can keep the core busy for seconds, so this leaves the settings for work() to take.
    void modify_receiver_settings(const ReceiverSettingsChange& change) override
    {
        const std::lock_guard guard(d_change_mutex);
        ReceiverSettings settings = d_wanted.get();
        change(settings);
        validate_change(d_codes, d_settings, settings);
        d_wanted.set(settings);
        d_wanted_is_new = true;
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        d_core->reset();
        take_snapshot();
    }

    ReceiverStatus status(int code) const override { return d_statuses.get().at(code); }

    bool check_topology(int inputs, int outputs) override
    {
        constexpr double half_buffer_samples = 1 << 14;
        d_input_buffer.make(*this, static_cast<int>(half_buffer_samples / period_samples(0)));
        return block::check_topology(inputs, outputs);
    }

    bool start() override
    {
        d_input_buffer.withdraw(*this);
        d_radio_frequency_hz = untagged_soapy_frequency(*this);
        return block::start();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  d_backlog || (!d_finished && input_has_ended(*this, antennas())) ? 0 : 1);
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard guard(d_mutex);
        apply_wanted_settings();
        const int count = *std::min_element(available.begin(), available.end());
        if (!d_backlog && count > 0) {
            if (d_finished) {
                begin_another_run();
            }
            if (antennas() > 1) {
                interleave(in, antennas(), count, d_interleaved);
            }
            take_input(antennas() > 1 ? d_interleaved.data()
                                      : static_cast<const gr_complex*>(in[0]),
                       count);
        } else if (!d_backlog && input_has_ended(*this, antennas())) {
            d_core->finish();
            d_finished = true;
        }
        take_snapshot();
        d_backlog = false;
        for (int code = 0; code < static_cast<int>(d_outlets.size()); ++code) {
            publish_packets(code);
            publish_events(code);
            send_symbols(code, static_cast<gr_complex*>(out[code]), capacity);
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    int antennas() const { return d_settings.despreader.antennas; }

    double period_samples(int code) const
    {
        return static_cast<double>(d_codes[code].size()) * d_settings.samples_per_chip;
    }

    void make_outlets()
    {
        d_outlets.clear();
        for (int code = 0; code < static_cast<int>(d_codes.size()); ++code) {
            d_outlets.emplace_back(d_settings.despreader.modulation, period_samples(code));
        }
    }

    void set_frozen(bool frozen)
    {
        const std::lock_guard guard(d_mutex);
        d_core->set_frozen(frozen);
        d_frozen = frozen;
    }

    void apply_wanted_settings()
    {
        if (d_wanted_is_new.exchange(false)) {
            d_core->reconfigure(d_wanted.get());
        }
    }

    void take_snapshot()
    {
        std::vector<ReceiverStatus> statuses(d_codes.size());
        for (std::size_t code = 0; code < statuses.size(); ++code) {
            statuses[code] = d_core->status(static_cast<int>(code));
        }
        const std::vector<double>& offsets = statuses[0].antenna_offsets_cycles_per_symbol;
        if (!d_has_warned_of_offsets &&
            std::count(offsets.begin(), offsets.end(), 0.0) < antennas() && antennas() > 1) {
            d_has_warned_of_offsets = true;
            d_logger->warn("the antennas are not coherent: their carriers differ, which is being "
                           "tuned out; give the radios one oscillator");
        }
        d_statuses.set(std::move(statuses));
    }

    void begin_another_run()
    {
        d_core = std::make_unique<Receiver>(d_codes, d_wanted.get());
        d_core->set_frozen(d_frozen);
        make_outlets();
        d_samples = 0;
        d_radio_tags = {};
        d_finished = false;
    }

    /// The antennas share a radio, so the first one's tags speak for all.
    void take_input(const gr_complex* samples, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        tag_a_retune(count);
        std::uint64_t done = 0;
        for (gr::tag_t& tag : d_tags) {
            const std::uint64_t index = tag.offset - nitems_read(0);
            tag.offset = d_samples + index;
            const RadioTags::News news = d_radio_tags.read(tag);
            if (news.gap || news.possible_gap) {
                d_core->process(samples + done * antennas(), index - done);
                done = index;
                pass_on(news);
            }
            if (!pmt::eq(tag.key, d_phase_key)) {
                for (Outlet& outlet : d_outlets) {
                    outlet.input_tags.push_back(tag);
                }
            }
        }
        d_core->process(samples + done * antennas(), count - done);
        d_samples += count;
        consume_each(count);
        d_invalid_warning.check(d_core->invalid_samples(), *d_logger);
    }

    /// For a radio that does not. Asking one may take a while, so this does it only now and then.
    void tag_a_retune(int count)
    {
        constexpr std::chrono::milliseconds interval{20};
        const auto now = std::chrono::steady_clock::now();
        if (!d_radio_frequency_hz || count == 0 || now - d_asked_at < interval) {
            return;
        }
        d_asked_at = now;
        const double frequency_hz = d_radio_frequency_hz();
        if (std::exchange(d_asked_hz, frequency_hz).value_or(frequency_hz) != frequency_hz) {
            gr::tag_t& tag = d_tags.emplace_back();
            tag.offset = nitems_read(0) + count - 1;
            tag.key = pmt::mp("rx_freq");
            tag.value = pmt::from_double(frequency_hz);
        }
    }

    void pass_on(const RadioTags::News& news)
    {
        if (news.retune_cycles_per_sample != 0) {
            d_core->mark_retune(news.retune_cycles_per_sample);
        }
        if (news.gap) {
            d_core->mark_gap();
        } else {
            d_core->mark_possible_gap();
        }
    }

    void publish_packets(int code)
    {
        const ReceiverOutput& output = d_core->output(code);
        Outlet& outlet = d_outlets[code];
        const std::size_t first = std::exchange(outlet.deframed_symbols, output.symbols.size());
        for (const ReceivedPacket& packet :
             outlet.packets.read(output, first, outlet.published_events, d_finished)) {
            message_port_pub(d_packets_port,
                             to_pdu(to_dictionary(packet.report, code), packet.payload));
        }
    }

    void publish_events(int code)
    {
        const auto& events = d_core->output(code).events;
        for (std::size_t& next = d_outlets[code].published_events; next < events.size(); ++next) {
            message_port_pub(d_status_port, to_dictionary(events[next], code));
            d_outlets[code].locked = events[next].kind != EventKind::unlock;
        }
    }

    void send_symbols(int code, gr_complex* symbols, int capacity)
    {
        ReceiverOutput& output = d_core->output(code);
        Outlet& outlet = d_outlets[code];
        // The newest symbol of a lock waits, since it may turn out to be the last.
        const std::size_t ready =
            output.symbols.size() -
            (outlet.locked && !d_finished && outlet.sent_symbols < output.symbols.size() ? 1 : 0);
        const std::size_t count = std::min<std::size_t>(capacity, ready - outlet.sent_symbols);
        std::copy_n(output.symbols.data() + outlet.sent_symbols, count, symbols);
        for (std::size_t i = 0; i < count && !outlet.input_tags.empty(); ++i) {
            move_input_tags(code, output.first_samples[outlet.sent_symbols + i],
                            nitems_written(code) + i);
        }
        annotate(code, count);
        outlet.sent_symbols += count;
        if (outlet.locked && d_finished && count > 0 && outlet.sent_symbols == ready) {
            add_item_tag(code, nitems_written(code) + count - 1, d_lock_end_key, pmt::PMT_T,
                         alias_pmt());
        }
        produce(code, static_cast<int>(count));
        if (outlet.sent_symbols < ready) {
            d_backlog = true;
            return;
        }
        const auto sent = static_cast<std::ptrdiff_t>(std::exchange(outlet.sent_symbols, 0));
        outlet.deframed_symbols -= sent;
        output.symbols.erase(output.symbols.begin(), output.symbols.begin() + sent);
        output.first_samples.erase(output.first_samples.begin(),
                                   output.first_samples.begin() + sent);
        while (!outlet.input_tags.empty() &&
               static_cast<double>(outlet.input_tags.front().offset) < d_core->horizon_sample()) {
            outlet.input_tags.pop_front();
        }
    }

    /// Tags the next so many symbols. An unlock is tagged on the first
    /// symbol after it, so it waits for that symbol.
    void annotate(int code, std::size_t count)
    {
        std::vector<ReceiverEvent>& events = d_core->output(code).events;
        Outlet& outlet = d_outlets[code];
        const std::uint64_t first = outlet.total_symbols;
        outlet.total_symbols += count;
        std::ptrdiff_t tagged = 0;
        for (const ReceiverEvent& event : events) {
            if (event.symbol > outlet.total_symbols) {
                break;
            }
            const std::uint64_t offset = nitems_written(code) + (event.symbol - first);
            if (event.kind == EventKind::unlock && event.symbol > first) {
                add_item_tag(code, offset - 1, d_lock_end_key, pmt::PMT_T, alias_pmt());
            }
            if (event.symbol < outlet.total_symbols) {
                add_item_tag(code, offset, pmt::mp(name_of(event.kind)), to_dictionary(event, code),
                             alias_pmt());
                ++tagged;
            }
        }
        events.erase(events.begin(), events.begin() + tagged);
        outlet.published_events -= tagged;
    }

    /// A tag goes to the symbol that its sample is part of, and is dropped if there is none.
    void move_input_tags(int code, double first_sample, std::uint64_t offset)
    {
        Outlet& outlet = d_outlets[code];
        const double end_sample = first_sample + period_samples(code) - 0.5;
        for (auto& tags = outlet.input_tags;
             !tags.empty() && static_cast<double>(tags.front().offset) < end_sample;
             tags.pop_front()) {
            if (static_cast<double>(tags.front().offset) >
                first_sample - period_samples(code) / 8) {
                tags.front().offset = offset;
                add_item_tag(code, tags.front());
            }
        }
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    const pmt::pmt_t d_packets_port = pmt::mp("packets");
    const pmt::pmt_t d_lock_end_key = pmt::mp("lock_end");
    const pmt::pmt_t d_phase_key = pmt::mp("phase_est"); // it would mislead a later Costas loop
    const std::vector<Code> d_codes;
    const ReceiverSettings d_settings; // as first given
    InputBufferRequest d_input_buffer;

    FairMutex d_mutex;                // guards this group
    std::unique_ptr<Receiver> d_core; // made anew for a second run
    std::vector<Outlet> d_outlets;
    std::vector<gr_complex> d_interleaved;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_samples = 0;
    RadioTags d_radio_tags;
    std::function<double()> d_radio_frequency_hz;
    std::optional<double> d_asked_hz;
    std::chrono::steady_clock::time_point d_asked_at;
    bool d_frozen = false;
    bool d_backlog = false;
    bool d_finished = false;
    bool d_has_warned_of_offsets = false;
    InvalidInputWarning d_invalid_warning;

    std::mutex d_change_mutex;
    Snapshot<ReceiverSettings> d_wanted; // without defaults, which differ from code to code
    std::atomic<bool> d_wanted_is_new = false;
    Snapshot<std::vector<ReceiverStatus>> d_statuses;
};

} // namespace

blind_receiver::sptr blind_receiver::make(const std::vector<Code>& codes,
                                          const ReceiverSettings& settings)
{
    validate(codes, settings);
    return gnuradio::make_block_sptr<blind_receiver_impl>(codes, settings);
}

} // namespace gr::smccm
