// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_ports.h"
#include "commands.h"
#include "sharing.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/cdma_source.h>

#include <atomic>

namespace gr::smccm {
namespace {

constexpr int item_bytes = sizeof(gr_complex);

class cdma_source_impl final : public cdma_source
{
public:
    explicit cdma_source_impl(const Scenario& scenario)
        : block("cdma_source",
                io_signature::make(0, 0, 0),
                antenna_ports(
                    scenario.antennas,
                    {item_bytes, item_bytes * scenario.paths * scenario.antennas, item_bytes})),
          d_core(scenario),
          d_scenario(scenario),
          d_active_users(d_core.active_users()),
          d_symbols(scenario.users.size()),
          d_channels(scenario.users.size() * scenario.paths * scenario.antennas)
    {
        accept_commands(*this, *d_logger, [this](const std::string& name, const pmt::pmt_t& value) {
            run(name, to_number(value));
        });
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        if (outputs == scenario().antennas + 3) {
            require_ideal_receiver(scenario());
        }
        return true;
    }

    Scenario scenario() const override { return d_scenario.get(); }

    double ebn0_db() const override { return scenario().ebn0_db; }

    void set_ebn0_db(double ebn0_db) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.set_ebn0_db(ebn0_db);
        d_scenario.set(d_core.scenario());
    }

    int active_users() const override { return d_active_users; }

    void set_active_users(int count) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.set_active_users(count);
        d_active_users = count;
    }

    void set_user_power_db(int user, double power_db) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.set_user_power_db(user, power_db);
        d_scenario.set(d_core.scenario());
    }

    void set_interferer_power_db(double power_db) override
    {
        const std::lock_guard guard(d_mutex);
        for (int user = 1; user < static_cast<int>(d_symbols.size()); ++user) {
            d_core.set_user_power_db(user, power_db);
        }
        d_scenario.set(d_core.scenario());
    }

    int general_work(int capacity,
                     gr_vector_int& /*available*/,
                     gr_vector_const_void_star& /*in*/,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard guard(d_mutex);
        const int antennas = d_core.scenario().antennas;
        int samples = 0;
        int symbols = 0;
        while (samples < capacity) {
            if (d_period == nullptr || d_sent == d_period->size()) {
                start_symbol(out, symbols++);
            }
            const std::size_t count =
                std::min<std::size_t>(capacity - samples, (d_period->size() - d_sent) / antennas);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                gr_complex* const own = static_cast<gr_complex*>(out[antenna]) + samples;
                for (std::size_t n = 0; n < count; ++n) {
                    own[n] = (*d_period)[d_sent + n * antennas + antenna];
                }
            }
            d_sent += count * antennas;
            samples += static_cast<int>(count);
        }
        for (int index = 0; index < static_cast<int>(out.size()); ++index) {
            produce(index, index < antennas ? samples : symbols);
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    void start_symbol(gr_vector_void_star& out, std::ptrdiff_t symbol)
    {
        const int antennas = d_core.scenario().antennas;
        const int taps = d_core.scenario().paths * antennas;
        const auto truth_port = [&](std::size_t number, int width) {
            const std::size_t index = antennas + number;
            return index < out.size() ? static_cast<gr_complex*>(out[index]) + symbol * width
                                      : nullptr;
        };
        gr_complex* const sent = truth_port(0, 1);
        gr_complex* const channel = truth_port(1, taps);
        d_period = &d_core.next_symbol({sent != nullptr ? d_symbols.data() : nullptr,
                                        channel != nullptr ? d_channels.data() : nullptr,
                                        truth_port(2, 1)});
        d_sent = 0;
        if (sent != nullptr) {
            *sent = d_symbols[0];
        }
        if (channel != nullptr) {
            std::copy_n(d_channels.begin(), taps, channel);
        }
    }

    void run(const std::string& name, double value)
    {
        if (name == "ebn0_db") {
            set_ebn0_db(value);
        } else if (name == "active_users") {
            set_active_users(std::abs(value) < 1e9 ? static_cast<int>(value) : -1);
        } else if (name == "interferer_power_db") {
            set_interferer_power_db(value);
        } else {
            throw std::invalid_argument("use ebn0_db, active_users or interferer_power_db");
        }
    }

    FairMutex d_mutex;
    Source d_core;
    Snapshot<Scenario> d_scenario;
    std::atomic<int> d_active_users;
    std::vector<gr_complex> d_symbols;
    std::vector<gr_complex> d_channels;
    const std::vector<gr_complex>* d_period = nullptr;
    std::size_t d_sent = 0;
};

} // namespace

cdma_source::sptr cdma_source::make(const Scenario& scenario)
{
    validate(scenario);
    return gnuradio::make_block_sptr<cdma_source_impl>(scenario);
}

} // namespace gr::smccm
