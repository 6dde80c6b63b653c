// SPDX-License-Identifier: GPL-3.0-or-later
// The core without GNU Radio or Python: for the sanitizers and for other CPUs.
#include "allocation_counter.h"
#include "core/packets/packet_decoder.h"
#include "core/transmit/transmitter.h"
#include "kernel_checks.h"

#include <gnuradio/smccm/core/bound_tracker.h>
#include <gnuradio/smccm/core/codes.h>
#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/smccm/core/receiver.h>
#include <gnuradio/smccm/core/simd.h>
#include <gnuradio/smccm/core/source.h>

#include <algorithm>
#include <cmath>
#include <iostream>

using namespace gr::smccm;

namespace {

int passed = 0;
int failed = 0;

void check(bool condition, const std::string& what)
{
    (condition ? passed : failed) += 1;
    if (!condition) {
        std::cout << "FAILED on " << simd_target() << ": " << what << '\n';
    }
}

struct Signal
{
    std::vector<Sample> samples;
    std::vector<Sample> symbols;
};

Scenario crowd(int degree, int users, double interferer_db)
{
    Scenario scenario;
    scenario.users.resize(users);
    for (int user = 0; user < users; ++user) {
        scenario.users[user].code = codes::gold(degree, 7 + user);
        scenario.users[user].power_db = user == 0 ? 0 : interferer_db;
    }
    return scenario;
}

Signal generate(const Scenario& scenario, int symbols)
{
    Source source(scenario);
    Signal signal;
    std::vector<Sample> sent(scenario.users.size());
    for (int i = 0; i < symbols; ++i) {
        const auto& period = source.next_symbol({sent.data()});
        signal.samples.insert(signal.samples.end(), period.begin(), period.end());
        signal.symbols.push_back(sent[0]);
    }
    return signal;
}

double sinr_db(const Sample* outputs, const Sample* sent, int count)
{
    std::complex<double> gain = 0;
    double power = 0;
    for (int i = 0; i < count; ++i) {
        gain += std::complex<double>(outputs[i] * std::conj(sent[i])) / (1.0 * count);
        power += std::norm(outputs[i]) / (1.0 * count);
    }
    return 10 * std::log10(std::norm(gain) / (power - std::norm(gain)));
}

/// The input is exactly as long as the windows, so that the sanitizer sees any read beyond them.
std::vector<Sample> despread(Despreader& despreader, const Signal& signal, int symbols)
{
    const int length = (symbols - 1) * despreader.code_chips() + despreader.window_chips();
    const std::vector<Sample> chips(signal.samples.begin(), signal.samples.begin() + length);
    std::vector<Sample> outputs(symbols);
    despreader.process(chips.data(), symbols, {outputs.data()});
    return outputs;
}

void check_algorithms()
{
    const Scenario scenario = crowd(5, 5, 6);
    Signal signal = generate(scenario, 601);
    signal.samples[6000] = NAN;
    for (const std::string& name : names<Algorithm>()) {
        for (const int paths : {6, 7}) {
            DespreaderSettings settings;
            settings.algorithm = from_name<Algorithm>(name);
            settings.paths = paths;
            settings.channel_method = paths == 6 ? ChannelMethod::power : ChannelMethod::subspace;
            if (name == "beacon" || name == "mmse") {
                settings.training.assign(signal.symbols.begin(), signal.symbols.begin() + 200);
            }
            Despreader despreader(scenario.users[0].code, settings);
            const auto outputs = despread(despreader, signal, 600);
            const bool weak = name == "rake" || name.find("cmv") != std::string::npos;
            check(sinr_db(&outputs[400], &signal.symbols[400], 200) > (weak ? 0 : 11),
                  name + " decodes");
            check(despreader.status().invalid_symbols == 1, name + " counts the NaN");
        }
    }
}

void check_agreement(const Signal& signal, const Code& code, const std::vector<Sample>& expected)
{
    Despreader despreader(code);
    const auto outputs = despread(despreader, signal, static_cast<int>(expected.size()));
    check(std::equal(outputs.begin(), outputs.end(), expected.begin(),
                     [](Sample a, Sample b) { return std::abs(a - b) < 1e-3F; }),
          "the symbols are those of the simplest target");
}

void check_receiver(int degree, int symbols)
{
    Scenario scenario = crowd(degree, 3, 6);
    scenario.samples_per_chip = 2.5;
    scenario.rolloff = 0.35;
    scenario.users[0].delay_chips = 11.3;
    scenario.users[0].carrier_cycles_per_symbol = 0.31;
    scenario.users[1].delay_chips = 3.8;
    const Signal signal = generate(scenario, symbols);
    ReceiverSettings settings;
    settings.samples_per_chip = 2.5;
    settings.rolloff = 0.35;
    Receiver receiver({scenario.users[0].code, codes::gold(degree, 2)}, settings);
    receiver.process(signal.samples.data(), signal.samples.size());
    receiver.mark_gap();
    receiver.finish();
    const auto& outputs = receiver.output(0).symbols;
    check(static_cast<int>(outputs.size()) >= symbols - 2 &&
              sinr_db(outputs.data(), signal.symbols.data(), symbols - 2) > 12,
          "the receiver decodes from the first symbol");
    check(receiver.status(1).locks == 0, "the receiver finds no absent user");
}

void check_antennas(int degree, int symbols)
{
    Scenario scenario = crowd(degree, 3, 6);
    scenario.antennas = 3;
    scenario.jammer = Jammer::noise;
    scenario.tone_db = 30;
    scenario.jammer_direction_deg = -40;
    scenario.users[0].channel = {1};
    scenario.users[0].directions_deg = {10};
    const Signal signal = generate(scenario, symbols);
    ReceiverSettings settings;
    settings.despreader.antennas = 3;
    settings.cancel = true;
    Receiver receiver({scenario.users[0].code, scenario.users[1].code}, settings);
    receiver.process(signal.samples.data(), signal.samples.size() / 3);
    receiver.finish();
    const auto& outputs = receiver.output(0).symbols;
    check(static_cast<int>(outputs.size()) >= symbols - 2 &&
              sinr_db(outputs.data(), signal.symbols.data(), symbols - 2) > 15,
          "three antennas null a broadband jammer");

    Despreader despreader(scenario.users[0].code, settings.despreader);
    const int learned = symbols * 2 / 3;
    std::vector<Sample> despread(symbols);
    despreader.process(signal.samples.data(), learned, {despread.data()});
    const std::size_t before = allocations();
    despreader.process(&signal.samples[3UL * learned * despreader.code_chips()],
                       symbols - learned - 1, {despread.data()});
    const bool none = allocations() == before;
    check(none && despreader.status().locked, "antennas allocate nothing while locked");
}

void check_burst()
{
    constexpr int first = 300;
    constexpr int symbols = 64;
    Scenario scenario = crowd(5, 4, 10);
    scenario.users[0].enters_at = first;
    scenario.users[0].leaves_at = first + symbols;
    const Signal signal = generate(scenario, 600);
    Receiver receiver({scenario.users[0].code});
    receiver.process(signal.samples.data(), signal.samples.size());
    receiver.finish();
    const auto& outputs = receiver.output(0).symbols;
    check(outputs.size() >= symbols && outputs.size() <= symbols + 2 &&
              sinr_db(outputs.data(), &signal.symbols[first], symbols) > 12,
          "a burst is decoded from end to end");
}

void check_cancellation()
{
    constexpr int users = 22; // enough for two lanes
    constexpr int symbols = 500;
    Scenario scenario = crowd(5, users, 10);
    scenario.samples_per_chip = 2;
    scenario.rolloff = 0.35;
    std::vector<Code> known;
    for (int user = 0; user < users; ++user) {
        scenario.users[user].delay_chips = 1.3 * user;
        known.push_back(scenario.users[user].code);
    }
    scenario.users[1].enters_at = 300;
    scenario.users[2].leaves_at = 200;
    known.pop_back();
    const Signal signal = generate(scenario, symbols);
    ReceiverSettings settings;
    settings.samples_per_chip = 2;
    settings.rolloff = 0.35;
    settings.cancel = true;
    Receiver receiver(known, settings);
    receiver.process(signal.samples.data(), signal.samples.size());
    receiver.finish();
    const auto& outputs = receiver.output(0).symbols;
    check(outputs.size() >= symbols - 2 &&
              sinr_db(outputs.data(), signal.symbols.data(), symbols - 2) > 15,
          "known users are cancelled, and an unknown one nulled");

    Receiver again(known, settings);
    const std::size_t half = signal.samples.size() / 2;
    again.process(signal.samples.data(), half);
    again.reset();
    check(again.status(0).locks == 1 && !again.status(0).locked, "a reset ends a cancelled lock");
    again.process(signal.samples.data() + half, signal.samples.size() - half);
    again.finish();
    check(again.status(0).locks == 2 && again.status(0).symbols >= symbols - 4,
          "and the user is found again from there");
}

/// A radio that overflows all through a search, which never reaches those gaps.
void check_gaps_take_no_memory()
{
    Receiver receiver({codes::barker(13)});
    const std::vector<Sample> silence(4);
    const auto overflow = [&](int times) {
        for (int i = 0; i < times; ++i) {
            receiver.process(silence.data(), silence.size());
            receiver.mark_gap();
            receiver.mark_gap();
        }
        return bytes_in_use();
    };
    const std::ptrdiff_t settled = overflow(20000);
    const bool flat = overflow(100000) - settled < 100000; // each gap kept would take 8
    check(flat, "gaps behind a search are dropped");
}

void check_packets()
{
    const Bytes payload{0, 255, 17};
    Framer framer(1, 100);
    framer.push(payload);
    Deframer deframer;
    std::uint32_t scrambled = 0;
    int found = 0;
    for (int n = 0; n < 400; ++n) {
        scrambled =
            scrambled << 1U | ((framer.next_bit() ^ scrambled >> 17U ^ scrambled >> 22U) & 1U);
        found += deframer.push(scrambled & 1U) && deframer.payload() == payload ? 1 : 0;
    }
    check(found == 1, "a packet passes once");
}

void check_link(Modulation modulation, Fec fec, bool burst)
{
    const Code code = codes::gold(5, 7);
    Transmitter transmitter(code, {2.5, 0.35, modulation, 0.5, fec, burst});
    const std::vector<Bytes> payloads{{}, Bytes(70, 1), {0, 255, 17}};
    for (const Bytes& payload : payloads) {
        transmitter.send(payload);
    }
    transmitter.finish();
    ReceiverSettings settings;
    settings.samples_per_chip = 2.5;
    settings.rolloff = 0.35;
    settings.despreader.modulation = modulation;
    Receiver receiver({code}, settings);
    std::vector<Sample> samples(1000);
    while (!transmitter.has_ended()) {
        receiver.process(samples.data(),
                         transmitter.generate(samples.data(), samples.size()).samples);
    }
    receiver.finish();
    std::vector<Bytes> received;
    for (const ReceivedPacket& packet :
         PacketDecoder(modulation, 77.5).read(receiver.output(0), 0, 0, true)) {
        received.push_back(packet.payload);
    }
    check(received == payloads,
          "packets cross a link: " + name_of(modulation) + ", " + name_of(fec));
}

void check_long_code_despreader()
{
    Scenario scenario = crowd(9, 4, 20);
    for (User& user : scenario.users) {
        user.channel = {1};
    }
    const Signal signal = generate(scenario, 701);
    std::vector<Sample> outputs(700);
    Despreader despreader(scenario.users[0].code, DespreaderSettings());
    despreader.process(signal.samples.data(), 100, {outputs.data()});
    const std::size_t before = allocations();
    despreader.process(&signal.samples[100UL * 511], 600, {outputs.data()});
    const bool none = allocations() == before;
    check(none, "a long code allocates nothing while locked");
    check(despreader.status().locked && despreader.status().sinr_db > 15,
          "a long code nulls strong users");
}

void check_no_allocation()
{
    Scenario scenario = crowd(5, 6, 0);
    scenario.doppler_cycles_per_symbol = 1e-5;
    scenario.users[5].enters_at = 600;
    const Signal signal = generate(scenario, 2001);
    std::vector<Sample> outputs(2000);
    for (const Algorithm algorithm :
         {Algorithm::sm_ccm_rls, Algorithm::sm_ccm_sg, Algorithm::paper_sm_ccm_rls}) {
        DespreaderSettings settings;
        settings.algorithm = algorithm;
        settings.bound = algorithm == Algorithm::paper_sm_ccm_rls ? Bound::pidb : Bound::budget;
        Despreader despreader(scenario.users[0].code, settings);
        despreader.process(signal.samples.data(), 200, {outputs.data()});
        const std::size_t before = allocations();
        despreader.process(&signal.samples[200UL * 31], 1800, {outputs.data()});
        const bool none = allocations() == before;
        check(none, name_of(algorithm) + " allocates nothing while locked");
    }
    Source source(scenario);
    const std::size_t before = allocations();
    for (int i = 0; i < 2000; ++i) {
        source.next_symbol();
    }
    const bool none = allocations() == before;
    check(none, "the source allocates nothing");

    BoundTracker tracker(scenario.users[0].code);
    std::vector<float> amplitude(500);
    tracker.process(signal.samples.data(), 500, {nullptr, nullptr, amplitude.data()});
    check(amplitude.back() > 0.1F && tracker.pidb() > 0.1, "the tracker runs alone");
}

} // namespace

int main() // NOLINT(bugprone-exception-escape): an exception should fail the run
{
    const std::vector<std::string> targets = simd_targets();
    force_simd_target(targets.back());
    const Scenario scenario = crowd(5, 10, 3);
    const Signal signal = generate(scenario, 501);
    Despreader simplest(scenario.users[0].code);
    const auto expected = despread(simplest, signal, 500);

    for (const std::string& target : targets) {
        std::cout << target << '\n';
        force_simd_target(target);
        check_agreement(signal, scenario.users[0].code, expected);
        check(products_are_right(), "matrix products of every shape");
        check(solves_are_right(), "triangular solves of every shape");
        check(ranks_are_right(), "the value at each rank");
        check_algorithms();
        check_receiver(5, 600);
        check_receiver(9, 100);
        check_burst();
    }
    force_simd_target(targets.front());
    check_cancellation();
    force_simd_target(targets.back());
    check_cancellation();
    force_simd_target(targets.front());
    check_antennas(5, 900);
    check_antennas(9, 150);
    check_gaps_take_no_memory();
    check_packets();
    check_link(Modulation::qpsk, Fec::none, true);
    check_link(Modulation::psk8, Fec::convolutional, false);
    check_link(Modulation::bpsk, Fec::convolutional, true);
    check_no_allocation();
    check_long_code_despreader();
    std::cout << passed << " passed, " << failed << " failed\n";
    return failed == 0 ? 0 : 1;
}
