// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {
namespace {

constexpr const char* sinr_help =
    "The ratio of signal to interference and noise, estimated from about the last 128 symbols.";
constexpr const char* updates_help = "Symbols adapted on, those of a blind start included.";
constexpr const char* update_rate_help = "Their share of about the last 1000 symbols.";
constexpr const char* locked_help = "Whether the symbols are clean, and the wanted user's.";
constexpr const char* carrier_help = "The carrier's offset over the symbol rate.";

void bind_despreader_status(py::module_& module)
{
    using Status = DespreaderStatus;
    RecordBinder<Status>(module, "DespreaderStatus", "A despreader's counts and estimates.")
        .field("symbols", &Status::symbols, "Symbols put out.")
        .field("updates", &Status::updates, updates_help)
        .field("invalid_symbols", &Status::invalid_symbols, "Windows that held NaN or infinity.")
        .field("starts", &Status::starts, "Blind starts whose filter was taken.")
        .field("locked", &Status::locked, locked_help)
        .field("sinr_db", &Status::sinr_db, sinr_help)
        .field("update_rate", &Status::update_rate, update_rate_help)
        .field("bound", &Status::bound, "What an error must now exceed to update the filter.")
        .field("carrier_cycles_per_symbol", &Status::carrier_cycles_per_symbol, carrier_help);
}

void bind_receiver_status(py::module_& module)
{
    using Status = ReceiverStatus;
    RecordBinder<Status>(module, "ReceiverStatus",
                         "A receiver's counts and estimates for one code.")
        .field("symbols", &Status::symbols, "Symbols put out.")
        .field("updates", &Status::updates, updates_help)
        .field("locks", &Status::locks, "How often it has locked.")
        .field("invalid_samples", &Status::invalid_samples, "NaN or infinity, taken as zero.")
        .field("locked", &Status::locked, locked_help)
        .field("long_code_path", &Status::long_code_path, "Whether a window is over 160 chips.")
        .field("sinr_db", &Status::sinr_db, sinr_help)
        .field("mean_sinr_db", &Status::mean_sinr_db, "The same, from all symbols in lock.")
        .field("update_rate", &Status::update_rate, update_rate_help)
        .field("carrier_cycles_per_symbol", &Status::carrier_cycles_per_symbol, carrier_help)
        .field("clock_ppm", &Status::clock_ppm, "How fast the transmitter's chip clock runs.")
        .field("channel", &Status::channel,
               "Chip-spaced taps, with the user's amplitude and the antennas side by side.")
        .field("blanked_samples", &Status::blanked_samples, "Zeroed as parts of pulses.")
        .field("jammed_samples", &Status::jammed_samples,
               "Those that had a narrowband jammer taken out.")
        .field("beam", &Status::beam,
               "With several antennas, the rows of a matrix B. A broadband signal that has the "
               "gains a on them passes the filter with a power in proportion to a^H B a.")
        .field("antenna_offsets_cycles_per_symbol", &Status::antenna_offsets_cycles_per_symbol,
               "With several antennas, the carrier offset that was taken out of each. All are 0 "
               "unless they were found not to be coherent.");

    RecordBinder<ReceiverEvent>(module, "ReceiverEvent", "A lock, an unlock or a status report.")
        .field("kind", &ReceiverEvent::kind, "'lock', 'unlock' or 'status'.")
        .field("symbol", &ReceiverEvent::symbol, "How many symbols came before it.")
        .field("sample", &ReceiverEvent::sample, "Where the next one starts in the input.")
        .field("status", &ReceiverEvent::status, "The counts and estimates at that time.");
}

void bind_source_records(py::module_& module)
{
    RecordBinder<User>(module, "User", "One transmitter of a Scenario, made from keywords.")
        .field("code", &User::code, "One period of its spreading code.")
        .field("power_db", &User::power_db, "Its power; 0 dB is a symbol energy of 1.")
        .field("channel", &User::channel, "Chip-spaced taps, used as they are; random if empty.")
        .field("enters_at", &User::enters_at, "Its first symbol.")
        .field("leaves_at", &User::leaves_at, "The symbol at which it falls silent, or None.")
        .field("delay_chips", &User::delay_chips, "How late its symbols start, whole or not.")
        .field("carrier_cycles_per_symbol", &User::carrier_cycles_per_symbol, carrier_help)
        .field("clock_ppm", &User::clock_ppm, "Its chip clock's error; positive is fast.")
        .field("directions_deg", &User::directions_deg,
               "Where each path comes from, off the antennas' broadside; random if empty.");

    RecordBinder<Scenario>(module, "Scenario", "What a source transmits, made from keywords.")
        .field("users", &Scenario::users, "A list of User; the first is the wanted one.")
        .field("modulation", &Scenario::modulation, "'bpsk', 'qpsk' or '8psk', for all users.")
        .field("ebn0_db", &Scenario::ebn0_db, "Eb/N0 of a 0 dB user; infinity for no noise.")
        .field("seed", &Scenario::seed, "Fixes the symbols, channels and noise.")
        .field("paths", &Scenario::paths, "The length of every channel, in chips.")
        .field("path_powers_db", &Scenario::path_powers_db,
               "The paths of a random channel, which lie one or two chips apart.")
        .field("doppler_cycles_per_symbol", &Scenario::doppler_cycles_per_symbol,
               "fd T of Clarke fading on every path; 0 for none.")
        .field("normalize_fading", &Scenario::normalize_fading,
               "Holds each channel's norm constant as it fades.")
        .field("samples_per_chip", &Scenario::samples_per_chip, "1 or more, whole or not.")
        .field("rolloff", &Scenario::rolloff, "Of root-raised-cosine chips; None for rectangular.")
        .field("tone_db", &Scenario::tone_db, "A jammer's power over a 0 dB user's, or None.")
        .field("tone_cycles_per_chip", &Scenario::tone_cycles_per_chip, "Its frequency.")
        .field("jammer", &Scenario::jammer,
               "What that jammer does: 'tone', 'keyed', 'fm', 'swept', 'hopping', 'pulsed' or "
               "broadband 'noise'.")
        .field("jammer_width_cycles_per_chip", &Scenario::jammer_width_cycles_per_chip,
               "The band that it moves in.")
        .field("jammer_period_symbols", &Scenario::jammer_period_symbols,
               "The time of one modulation cycle, sweep or hop, between pulses, or keyed on.")
        .field(
            "step_interval_symbols", &Scenario::step_interval_symbols,
            "The radio's steps and jump come after this time, and are undone after as long again.")
        .field("carrier_step_cycles_per_symbol", &Scenario::carrier_step_cycles_per_symbol,
               "A step in the radio's frequency.")
        .field("phase_jump_deg", &Scenario::phase_jump_deg, "A jump in its phase.")
        .field("gain_step_db", &Scenario::gain_step_db, "A step in its gain.")
        .field("carrier_ramp_cycles_per_symbol", &Scenario::carrier_ramp_cycles_per_symbol,
               "What its frequency gains each symbol.")
        .field("phase_noise_deg", &Scenario::phase_noise_deg,
               "The RMS step of its phase's random walk, each symbol.")
        .field("packet_bytes", &Scenario::packet_bytes,
               "If set, all users send frames of so many random bytes.")
        .field("lead_in_symbols", &Scenario::lead_in_symbols,
               "The filler before a user's first frame, or before each burst's.")
        .field("burst_duty", &Scenario::burst_duty,
               "Under 1, each frame is a burst, and a user is on for this share of the time.")
        .field("burst_spread_db", &Scenario::burst_spread_db,
               "Each burst is stronger than its user by a random amount, up to this.")
        .field("antennas", &Scenario::antennas,
               "How many hear it, in a line and half a wavelength apart.")
        .field("jammer_direction_deg", &Scenario::jammer_direction_deg,
               "Where the jammer lies, off their broadside; None for a random direction.")
        .bound_class()
        .def_property_readonly("noise_power", &noise_power, "In each sample.");
}

} // namespace

void bind_records(py::module_& module)
{
    bind_despreader_status(module);
    bind_receiver_status(module);
    bind_source_records(module);
}

} // namespace gr::smccm
