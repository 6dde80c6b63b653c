// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_group.h"
#include "core/require.h"
#include "core/settings/algorithms.h"
#include "core/settings/table.h"
#include "core/signal/denormals.h"

#include <algorithm>

namespace gr::smccm {
namespace {

FrontEnd front_end_for(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    int margin_chips = 0;
    std::int64_t history_chips = 0;
    for (const Code& code : codes) {
        const Plan plan(code, settings, settings.cancel, {});
        margin_chips = std::max(margin_chips, CodeGroup::margin_chips(plan));
        history_chips =
            std::max(history_chips, CodeGroup::history_chips(plan) +
                                        std::int64_t{plan.step_symbols} * plan.period_chips);
    }
    return {codes, settings, margin_chips, history_chips};
}

} // namespace

struct Receiver::Parts
{
    Parts(const std::vector<Code>& codes, const ReceiverSettings& given)
        : codes(codes),
          settings(given),
          despreader(with_radio_defaults(given.despreader)),
          front_end(front_end_for(codes, settings)),
          workers(settings.threads.value_or(Workers::cores()), length_of(codes))
    {
        std::transform(codes.begin(), codes.end(), std::back_inserter(chips), unit_chips);
        if (settings.cancel) {
            groups.emplace_back(codes, settings, chips, front_end, measurements, workers);
        } else {
            for (const Code& code : codes) {
                groups.emplace_back(std::vector<Code>{code}, settings, chips, front_end,
                                    measurements, workers);
            }
        }
    }

    std::vector<Code> codes;
    std::vector<Eigen::VectorXf> chips; // of each
    ReceiverSettings settings;
    DespreaderSettings despreader; // as it runs
    FrontEnd front_end;
    MeasurementCache measurements;
    Workers workers;
    std::deque<CodeGroup> groups;
    double retuned_cycles_per_sample = 0; // the radio's steps that are being followed
    double doubted_retune = 0;            // in cycles a sample
    bool is_retune_new = false;

    /// A code's group, and its index there.
    std::pair<CodeGroup&, int> place_of(int code)
    {
        return {groups.at(settings.cancel ? 0 : code), settings.cancel ? code : 0};
    }

    SymbolStream& stream(int code)
    {
        const auto [group, index] = place_of(code);
        return group.stream(index);
    }

    double next_chip() const
    {
        return front_end.chip_at(static_cast<double>(front_end.samples_taken()));
    }

    double horizon() const
    {
        double chip = INFINITY;
        for (const CodeGroup& group : groups) {
            chip = std::min(chip, group.horizon());
        }
        return chip;
    }

    void advance()
    {
        workers.run(length_of(groups), [&](int group) { groups[group].advance(); });
        measurements.clear();
        front_end.store().release_before(horizon());
        if ((retuned_cycles_per_sample != 0 || doubted_retune != 0) &&
            std::all_of(groups.begin(), groups.end(),
                        [](const CodeGroup& group) { return group.is_lost(); })) {
            reconsider_retune();
        }
    }

    /// A radio tells of a retune while its driver still holds older samples. So one that loses the
    /// signals is undone, and gets a second try if they are then lost again.
    void reconsider_retune()
    {
        const bool may_retry = std::exchange(is_retune_new, false);
        follow_retune(std::exchange(doubted_retune, may_retry ? retuned_cycles_per_sample : 0));
        if (may_retry || retuned_cycles_per_sample != 0) {
            mark_gap(); // which begins the search afresh
        }
    }

    void begin_retune(double cycles_per_sample)
    {
        follow_retune(cycles_per_sample);
        doubted_retune = 0;
        is_retune_new = true;
    }

    void follow_retune(double cycles_per_sample)
    {
        retuned_cycles_per_sample = cycles_per_sample;
        front_end.tune(settings.offset_cycles_per_sample - cycles_per_sample);
    }

    void mark_gap()
    {
        for (CodeGroup& group : groups) {
            group.mark_gap(next_chip());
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
        done += d_parts->front_end.push(samples + done * settings().antennas, count - done);
        if (d_parts->front_end.store().available_until() > stored_until) {
            d_parts->advance();
        }
    }
}

void Receiver::mark_gap()
{
    d_parts->mark_gap();
}

void Receiver::mark_possible_gap()
{
    for (CodeGroup& group : d_parts->groups) {
        group.mark_possible_gap(d_parts->next_chip());
    }
}

void Receiver::mark_retune(double step_cycles_per_sample)
{
    const double retuned = d_parts->retuned_cycles_per_sample + step_cycles_per_sample;
    const bool in_band = std::abs(d_parts->settings.offset_cycles_per_sample - retuned) < 0.5;
    d_parts->begin_retune(in_band ? retuned : 0);
    if (!in_band) {
        d_parts->mark_gap();
    }
}

void Receiver::finish()
{
    if (!d_parts->front_end.finished()) {
        const FlushDenormals flush;
        d_parts->front_end.finish();
        d_parts->advance();
    }
}

ReceiverOutput& Receiver::output(int code)
{
    return d_parts->stream(code).output();
}
ReceiverStatus Receiver::status(int code) const
{
    return d_parts->stream(code).status();
}

SearchReport Receiver::search_report(int code) const
{
    const auto [group, index] = d_parts->place_of(code);
    const SearchLog& log = group.search_log(index);
    const SearchMap& map = log.map;
    const Modulation modulation = settings().modulation;
    SearchReport report;
    for (Eigen::Index row = 0; row < map.strengths.rows(); ++row) {
        report.start_samples.push_back(d_parts->front_end.sample_at(map.chip_of(row)));
    }
    for (Eigen::Index column = 0; column < map.strengths.cols(); ++column) {
        report.carriers_cycles_per_symbol.push_back(map.cycles_of(column));
    }
    report.strengths.assign(map.strengths.data(), map.strengths.data() + map.strengths.size());
    report.needed_sinr_db = decided_sinr_db(group.plan(index).faintest_seed_misfit(), modulation);
    if (const Finding& best = log.finding; !best.symbols.empty()) {
        report.candidate_symbols = best.symbols;
        report.candidate_sample = d_parts->front_end.sample_at(best.first_chip);
        // Decisions flatter faint symbols, and the noise floor does not.
        report.candidate_sinr_db =
            std::min(decided_sinr_db(best.error_power, modulation),
                     report.needed_sinr_db + 10 * std::log10(best.snr_share));
        report.candidate_matches_code = !best.is_refused;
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
    return d_parts->despreader;
}

void Receiver::configure(const DespreaderSettings& settings)
{
    for (const Code& code : d_parts->codes) {
        validate_change(code, d_parts->settings.despreader, settings);
    }
    d_parts->settings.despreader = settings;
    d_parts->despreader = with_radio_defaults(settings);
    for (CodeGroup& group : d_parts->groups) {
        group.configure();
    }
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
        d_parts->begin_retune(0);
        for (CodeGroup& group : d_parts->groups) {
            if (!group.has_tracks()) { // a search under way begins anew
                group.mark_gap(d_parts->next_chip());
            }
        }
    }
}

void Receiver::set_frozen(bool frozen)
{
    for (CodeGroup& group : d_parts->groups) {
        group.set_frozen(frozen);
    }
}

void Receiver::reset()
{
    const FlushDenormals flush;
    for (CodeGroup& group : d_parts->groups) {
        group.reset();
    }
    d_parts->begin_retune(0);
}

} // namespace gr::smccm
