// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {
namespace {

void bind_despreader_records(py::module_& module)
{
    using Settings = DespreaderSettings;
    RecordBinder<Settings>(module, "DespreaderSettings", "See docs/settings.md.")
        .field("algorithm", &Settings::algorithm)
        .field("paths", &Settings::paths)
        .field("modulation", &Settings::modulation)
        .field("bound", &Settings::bound)
        .field("update_rate", &Settings::update_rate)
        .field("gamma", &Settings::gamma)
        .field("alpha", &Settings::alpha)
        .field("beta", &Settings::beta)
        .field("tau", &Settings::tau)
        .field("step_size", &Settings::step_size)
        .field("forgetting", &Settings::forgetting)
        .field("refine", &Settings::refine)
        .field("track_phase", &Settings::track_phase)
        .field("nu", &Settings::nu)
        .field("weight_limit", &Settings::weight_limit)
        .field("channel_method", &Settings::channel_method)
        .field("start_symbols", &Settings::start_symbols)
        .field("amplitude", &Settings::amplitude)
        .field("noise_power", &Settings::noise_power)
        .field("training", &Settings::training);

    using Status = DespreaderStatus;
    RecordBinder<Status>(module, "DespreaderStatus", "Counts and estimates.")
        .field("symbols", &Status::symbols)
        .field("updates", &Status::updates)
        .field("invalid_symbols", &Status::invalid_symbols)
        .field("starts", &Status::starts)
        .field("locked", &Status::locked)
        .field("sinr_db", &Status::sinr_db)
        .field("update_rate", &Status::update_rate)
        .field("bound", &Status::bound)
        .field("carrier_cycles_per_symbol", &Status::carrier_cycles_per_symbol);
}

void bind_source_records(py::module_& module)
{
    RecordBinder<User>(module, "User", "One transmitter of a Scenario.")
        .field("code", &User::code)
        .field("power_db", &User::power_db)
        .field("channel", &User::channel)
        .field("enters_at", &User::enters_at)
        .field("leaves_at", &User::leaves_at)
        .field("delay_chips", &User::delay_chips)
        .field("carrier_cycles_per_symbol", &User::carrier_cycles_per_symbol)
        .field("clock_ppm", &User::clock_ppm);

    RecordBinder<Scenario>(module, "Scenario",
                           "What a source transmits; users[0] is the wanted one.")
        .field("users", &Scenario::users)
        .field("modulation", &Scenario::modulation)
        .field("ebn0_db", &Scenario::ebn0_db)
        .field("seed", &Scenario::seed)
        .field("paths", &Scenario::paths)
        .field("path_powers_db", &Scenario::path_powers_db)
        .field("doppler_cycles_per_symbol", &Scenario::doppler_cycles_per_symbol)
        .field("normalize_fading", &Scenario::normalize_fading)
        .field("samples_per_chip", &Scenario::samples_per_chip)
        .field("rolloff", &Scenario::rolloff)
        .field("tone_db", &Scenario::tone_db)
        .field("tone_cycles_per_chip", &Scenario::tone_cycles_per_chip)
        .bound_class()
        .def_property_readonly("noise_power", &noise_power);
}

} // namespace

void bind_records(py::module_& module)
{
    bind_despreader_records(module);
    bind_source_records(module);
}

} // namespace gr::smccm
