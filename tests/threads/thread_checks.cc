// SPDX-License-Identifier: GPL-3.0-or-later
// Every block's setters, getters and commands at once, in a running flowgraph. Under
// ThreadSanitizer a race fails the run; anywhere, a lost change or a getter that waits does.
#include "blocks/packet_transmitter.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/blind_channel_estimator.h>
#include <gnuradio/smccm/blind_receiver.h>
#include <gnuradio/smccm/cdma_source.h>
#include <gnuradio/smccm/core/codes.h>
#include <gnuradio/smccm/core/source.h>
#include <gnuradio/smccm/despreader.h>
#include <gnuradio/smccm/packet_framer.h>
#include <gnuradio/smccm/pidb_bound_tracker.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <future>
#include <iostream>
#include <thread>

using namespace gr::smccm;

namespace {

constexpr int rounds = 100;
std::atomic<int> failures = 0;

void check(bool condition, const std::string& what)
{
    if (!condition) {
        ++failures;
        std::cout << "FAILED: " << what << '\n';
    }
}

class Sink final : public gr::sync_block
{
public:
    explicit Sink(int item_bytes)
        : sync_block(
              "sink", gr::io_signature::make(1, 1, item_bytes), gr::io_signature::make(0, 0, 0))
    {
    }
    int work(int count, gr_vector_const_void_star& /*in*/, gr_vector_void_star& /*out*/) override
    {
        return count;
    }
};

void drain(gr::top_block& graph, const gr::basic_block_sptr& block)
{
    const auto item_bytes = static_cast<int>(block->output_signature()->sizeof_stream_item(0));
    for (int port = 0; port < std::max(1, block->output_signature()->min_streams()); ++port) {
        graph.connect(block, port, gnuradio::make_block_sptr<Sink>(item_bytes), 0);
    }
}

void command(gr::basic_block& block, const char* name, double value)
{
    block._post(pmt::mp("command"), pmt::cons(pmt::mp(name), pmt::from_double(value)));
}

/// Runs both actions `rounds` times, each in a thread of its own.
template <typename First, typename Second>
void race(const First& first, const Second& second)
{
    std::thread other([&] {
        for (int round = 1; round <= rounds; ++round) {
            first(round);
        }
    });
    for (int round = 1; round <= rounds; ++round) {
        second(round);
    }
    other.join();
}

template <typename Block, typename Look>
void check_settings(Block& block, const Look& look)
{
    const double alpha = block.settings().alpha;
    const auto count = [&] { block.modify_settings([](DespreaderSettings& now) { ++now.alpha; }); };
    race(
        [&](int round) {
            count();
            command(block, "tau", round);
            command(block, round % 20 == 0 ? "reset" : "gamma", 0.5);
            look();
        },
        [&](int round) {
            count();
            look();
            if (round % 25 == 0) {
                block.reset();
            }
        });
    while (!block.empty_p()) {
        std::this_thread::yield();
    }
    check(block.settings().alpha == alpha + 2 * rounds, block.name() + " loses no change");

    // A change holds the same lock as work(), so getters that answer now never wait for either.
    std::future<void> answer;
    block.modify_settings([&](DespreaderSettings& /*settings*/) {
        answer = std::async(std::launch::async, [&] {
            block.settings();
            look();
        });
        check(answer.wait_for(std::chrono::minutes(1)) == std::future_status::ready,
              block.name() + " answers while busy");
    });
}

/// With enough users, those that are cancelled together run on two threads.
void check_lanes()
{
    constexpr int users = 22; // Tracker has two lanes from 20 tracks on
    Scenario scenario;
    scenario.users.resize(users);
    std::vector<Code> known;
    for (int user = 0; user < users; ++user) {
        scenario.users[user].code = known.emplace_back(codes::gold(5, user));
    }
    ReceiverSettings settings;
    settings.cancel = true;
    std::vector<std::vector<Sample>> outputs;
    for (const int threads : {1, 2}) {
        settings.threads = threads;
        Source source(scenario);
        Receiver receiver(known, settings);
        for (int symbol = 0; symbol < 600; ++symbol) {
            const std::vector<Sample>& samples = source.next_symbol();
            receiver.process(samples.data(), samples.size());
        }
        receiver.finish();
        for (int user = 0; user < users; ++user) {
            check(receiver.status(user).locks > 0, "each user has a track");
        }
        outputs.push_back(receiver.output(1).symbols);
    }
    check(outputs[0].size() > 500 && outputs[0] == outputs[1], "two threads give what one does");
}

} // namespace

int main() // NOLINT(bugprone-exception-escape): an exception should fail the run
{
    check_lanes();
    const Code code = codes::gold(5, 7);
    Scenario scenario;
    scenario.users.resize(2);
    scenario.users[0].code = code;
    scenario.users[1].code = codes::gold(5, 9);

    const auto source = cdma_source::make(scenario);
    const auto despreading = despreader::make(code);
    const auto estimator = blind_channel_estimator::make(code, {});
    const auto tracker = pidb_bound_tracker::make(code);
    ReceiverSettings shared;
    shared.threads = 3;
    shared.cancel = true;
    const auto receiver = blind_receiver::make(
        {code, codes::gold(5, 9), codes::gold(5, 2), codes::gold(5, 3)}, shared);
    const auto framer = packet_framer::make(1, 64);
    const auto graph = gr::make_top_block("threads");
    for (const auto& block :
         std::vector<gr::basic_block_sptr>{despreading, estimator, tracker, receiver}) {
        graph->connect(source, 0, block, 0);
        drain(*graph, block);
    }
    drain(*graph, framer);
    const auto transmitter = packet_transmitter::make(code, {});
    drain(*graph, transmitter);
    graph->msg_connect(tracker, "bound", despreading, "bound");
    graph->start(64);
    while (!receiver->status(0).locked || !despreading->status().locked) {
        std::this_thread::yield();
    }

    check_settings(*despreading, [&] {
        check(despreading->taps().size() == 36 && despreading->channel().size() == 6 &&
                  despreading->status().invalid_symbols == 0,
              "the despreader's snapshot is whole");
    });
    check_settings(*estimator, [&] { check(estimator->channel().size() == 6, "the estimator's"); });
    check_settings(*tracker, [] {});
    check_settings(*receiver, [&] { check(receiver->status(0).channel.size() == 6, "a status"); });
    race([&](int round) { despreading->set_frozen(round % 2 == 1 && !estimator->frozen()); },
         [&](int round) { estimator->set_frozen(round % 2 == 1 && !despreading->frozen()); });
    race(
        [&](int round) {
            source->set_ebn0_db(round);
            command(*source, "interferer_power_db", 3);
        },
        [&](int round) {
            source->set_user_power_db(0, round);
            source->set_active_users(3 - source->active_users());
        });
    check(source->ebn0_db() == rounds && source->scenario().users[0].power_db == rounds,
          "the source loses no change");
    race([&](int /*round*/) { framer->send(Bytes(100)); },
         [&](int /*round*/) { check(framer->waiting() <= rounds, "the framer's count"); });
    race([&](int /*round*/) { transmitter->send(Bytes(1)); },
         [&](int /*round*/) { check(transmitter->waiting() <= rounds, "the transmitter's"); });

    graph->stop();
    graph->wait();
    std::cout << failures << " failed\n";
    return failures == 0 ? 0 : 1;
}
