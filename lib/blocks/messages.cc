// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <map>

namespace gr::smccm {
namespace {

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [name, value] : entries) {
        result = pmt::dict_add(result, pmt::mp(name), value);
    }
    return result;
}

} // namespace

void run_commands(const pmt::pmt_t& message, gr::logger& logger, const CommandHandler& handler)
{
    const auto is_entry = [](const pmt::pmt_t& item) {
        return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
    };
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; pmt::is_pair(rest) && is_entry(pmt::car(rest)); rest = pmt::cdr(rest)) {
        const std::string name = pmt::symbol_to_string(pmt::caar(rest));
        try {
            handler(name, pmt::cdar(rest));
        } catch (const std::exception& error) {
            logger.warn("ignored the command '{:s}': {:s}", name, error.what());
        }
    }
    if (!pmt::is_null(rest)) {
        logger.warn("ignored a message: a command is a dictionary or a (name . value) pair");
    }
}

double to_number(const pmt::pmt_t& value)
{
    if (pmt::is_bool(value)) {
        return pmt::to_bool(value) ? 1 : 0;
    }
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if (!pmt::is_real(value) && !pmt::is_integer(value)) {
        throw std::invalid_argument("its value must be a real number");
    }
    return pmt::to_double(value);
}

DespreaderSettings
with_setting(DespreaderSettings settings, const std::string& name, const pmt::pmt_t& value)
{
    const std::map<std::string, double*> numbers{
        {"alpha", &settings.alpha}, {"beta", &settings.beta}, {"tau", &settings.tau}};
    const std::map<std::string, std::optional<double>*> optional_numbers{
        {"update_rate", &settings.update_rate},   {"gamma", &settings.gamma},
        {"step_size", &settings.step_size},       {"forgetting", &settings.forgetting},
        {"weight_limit", &settings.weight_limit}, {"noise_power", &settings.noise_power}};
    if (name == "bound") {
        settings.bound = from_name<Bound>(pmt::write_string(value));
    } else if (name == "refine") {
        settings.refine = to_number(value) != 0;
    } else if (numbers.count(name) != 0) {
        *numbers.at(name) = to_number(value);
    } else if (optional_numbers.count(name) != 0) {
        *optional_numbers.at(name) =
            pmt::is_null(value) ? std::nullopt : std::optional(to_number(value));
    } else {
        throw std::invalid_argument("no such setting can change while running");
    }
    return settings;
}

pmt::pmt_t to_dictionary(const DespreaderStatus& status)
{
    return dictionary({{"symbols", pmt::from_uint64(status.symbols)},
                       {"invalid_symbols", pmt::from_uint64(status.invalid_symbols)},
                       {"locked", pmt::from_bool(status.locked)},
                       {"sinr_db", pmt::from_double(status.sinr_db)},
                       {"update_rate", pmt::from_double(status.update_rate)},
                       {"bound", pmt::from_double(status.bound)}});
}

pmt::pmt_t to_dictionary(const ReceiverEvent& event, int code)
{
    const ReceiverStatus& status = event.status;
    return dictionary(
        {{"event", pmt::mp(name_of(event.kind))},
         {"code", pmt::from_long(code)},
         {"symbol", pmt::from_uint64(event.symbol)},
         {"sample", pmt::from_double(event.sample)},
         {"locked", pmt::from_bool(status.locked)},
         {"sinr_db", pmt::from_double(status.sinr_db)},
         {"update_rate", pmt::from_double(status.update_rate)},
         {"carrier_cycles_per_symbol", pmt::from_double(status.carrier_cycles_per_symbol)},
         {"clock_ppm", pmt::from_double(status.clock_ppm)},
         {"channel", pmt::init_c32vector(status.channel.size(), status.channel)}});
}

void InvalidInputWarning::check(std::uint64_t invalid_count, gr::logger& logger)
{
    if (invalid_count > 0 && !d_warned) {
        d_warned = true;
        logger.warn("the input holds NaN or infinity; such samples are skipped and counted");
    }
}

} // namespace gr::smccm
