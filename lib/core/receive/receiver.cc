// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancellation.h"
#include "core/require.h"
#include "core/settings/table.h"
#include "core/signal/denormals.h"
#include "link.h"
#include "workers.h"

#include <algorithm>

namespace gr::smccm {
namespace {

FrontEnd front_end_for(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    int margin_chips = 0;
    std::int64_t history_chips = 0;
    for (const Code& code : codes) {
        margin_chips =
            std::max(margin_chips, Link::margin_chips({code, settings.despreader.paths}));
        history_chips = std::max(history_chips, Link::history_chips(code, settings.despreader));
    }
    return {codes, settings, margin_chips, history_chips};
}

} // namespace

struct Receiver::Parts
{
    Parts(const std::vector<Code>& codes, const ReceiverSettings& given)
        : codes(codes),
          settings(given),
          front_end(front_end_for(codes, settings)),
          cancellation(front_end, codes, settings),
          workers(settings.threads.value_or(Workers::cores()))
    {
        for (int code = 0; code < length_of(codes); ++code) {
            links.push_back(
                std::make_unique<Link>(cancellation.feed(code), surveys, codes[code], settings));
        }
    }

    std::vector<Code> codes;
    ReceiverSettings settings;
    FrontEnd front_end;
    Cancellation cancellation;
    Surveys surveys;
    std::vector<std::unique_ptr<Link>> links;
    Workers workers;
    double retuned_cycles_per_sample = 0; // the radio's steps that are being followed

    double next_chip() const
    {
        return front_end.chip_at(static_cast<double>(front_end.samples_taken()));
    }

    double horizon() const
    {
        double chip = INFINITY;
        for (const auto& link : links) {
            chip = std::min(chip, link->horizon());
        }
        return chip;
    }

    void advance()
    {
        // The longest task goes first.
        const int first = cancellation.is_active() ? 1 : 0;
        workers.run(first + length_of(links), [&](int task) {
            task < first ? cancellation.work() : links[task - first]->advance();
        });
        const double kept_from = horizon();
        cancellation.publish(kept_from);
        for (auto& [period_chips, survey] : surveys) {
            survey.release_before(kept_from);
        }
        if (retuned_cycles_per_sample != 0 &&
            std::all_of(links.begin(), links.end(),
                        [](const auto& link) { return link->is_lost(); })) {
            follow_retune(0);
        }
    }

    void follow_retune(double cycles_per_sample)
    {
        retuned_cycles_per_sample = cycles_per_sample;
        front_end.tune(settings.offset_cycles_per_sample - cycles_per_sample);
    }

    void mark_gap(bool certain)
    {
        for (const auto& link : links) {
            link->mark_gap(next_chip(), certain);
        }
    }
};

Receiver::Receiver(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    validate(codes, settings);
    d_parts = std::make_unique<Parts>(codes, settings);
}

Receiver::~Receiver() = default;

void Receiver::process(const Sample* samples, std::size_t count)
{
    require(count == 0 || !d_parts->front_end.finished(),
            "this receiver's stream has ended; make a new one for more samples");
    const FlushDenormals flush;
    for (std::size_t done = 0; done < count;) {
        const double stored_until = d_parts->front_end.store().available_until();
        done += d_parts->front_end.push(samples + done, count - done);
        if (d_parts->front_end.store().available_until() > stored_until) {
            d_parts->advance();
        }
    }
}

void Receiver::mark_gap()
{
    d_parts->mark_gap(true);
}

void Receiver::mark_possible_gap()
{
    d_parts->mark_gap(false);
}

void Receiver::mark_retune(double step_cycles_per_sample)
{
    const double retuned = d_parts->retuned_cycles_per_sample + step_cycles_per_sample;
    const bool in_band = std::abs(d_parts->settings.offset_cycles_per_sample - retuned) < 0.5;
    d_parts->follow_retune(in_band ? retuned : 0);
    d_parts->mark_gap(!in_band);
}

void Receiver::finish()
{
    if (!d_parts->front_end.finished()) {
        const FlushDenormals flush;
        d_parts->front_end.finish();
        while (!d_parts->cancellation.has_ended()) {
            d_parts->advance();
        }
        d_parts->advance();
    }
}

ReceiverOutput& Receiver::output(int code)
{
    return d_parts->links.at(code)->output();
}
ReceiverStatus Receiver::status(int code) const
{
    return d_parts->links.at(code)->status();
}

SearchReport Receiver::search_report(int code) const
{
    const SearchLog& log = d_parts->links.at(code)->search_log();
    const SearchMap& map = log.map;
    const Modulation modulation = settings().modulation;
    SearchReport report;
    for (Eigen::Index row = 0; row < map.strengths.rows(); ++row) {
        report.start_samples.push_back(d_parts->front_end.sample_at(
            map.first_start + static_cast<double>(row) * map.start_step_chips));
    }
    for (Eigen::Index column = 0; column < map.strengths.cols(); ++column) {
        report.carriers_cycles_per_symbol.push_back(
            map.first_cycles_per_symbol + static_cast<double>(column) * map.carrier_step_cycles);
    }
    report.strengths.assign(map.strengths.data(), map.strengths.data() + map.strengths.size());
    report.needed_sinr_db = decided_sinr_db(lock_thresholds(modulation).acquire_faint, modulation);
    if (const auto& best = log.candidate) {
        report.candidate_symbols = best->symbols;
        report.candidate_sample = d_parts->front_end.sample_at(best->cell.start);
        report.candidate_sinr_db = decided_sinr_db(best->error_power, modulation);
        report.candidate_matches_code = best->matches_code;
    }
    return report;
}

double Receiver::horizon_sample() const
{
    return d_parts->front_end.sample_at(d_parts->horizon());
}
std::uint64_t Receiver::invalid_samples() const
{
    return d_parts->front_end.invalid_samples();
}
const DespreaderSettings& Receiver::settings() const
{
    return d_parts->links[0]->controller().loop().settings();
}

void Receiver::configure(const DespreaderSettings& settings)
{
    for (const auto& link : d_parts->links) {
        link->configure(settings);
    }
    d_parts->settings.despreader = settings;
}

void Receiver::reconfigure(const ReceiverSettings& settings)
{
    validate_change(d_parts->codes, d_parts->settings, settings);
    const bool tunes =
        settings.offset_cycles_per_sample != d_parts->settings.offset_cycles_per_sample;
    configure(settings.despreader);
    d_parts->settings = settings;
    d_parts->front_end.set_remove_jammers(settings.remove_jammers);
    if (tunes) {
        d_parts->follow_retune(0);
        for (const auto& link : d_parts->links) {
            link->mark_tuning(d_parts->next_chip());
        }
    }
}

void Receiver::set_frozen(bool frozen)
{
    for (const auto& link : d_parts->links) {
        link->controller().set_frozen(frozen);
    }
}

void Receiver::reset()
{
    for (const auto& link : d_parts->links) {
        link->search_again();
    }
    d_parts->follow_retune(0);
}

} // namespace gr::smccm
