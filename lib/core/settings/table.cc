// SPDX-License-Identifier: GPL-3.0-or-later
#include "table.h"

namespace gr::smccm {
namespace {

bool is_refined(const AlgorithmRow& row)
{
    return row.cost == Cost::refined;
}
bool is_not_refined(const AlgorithmRow& row)
{
    return !is_refined(row);
}
bool is_trained(const AlgorithmRow& row)
{
    return row.cost == Cost::trained;
}
bool is_blind(const AlgorithmRow& row)
{
    return !is_trained(row);
}
bool is_classic(const AlgorithmRow& row)
{
    return is_blind(row) && !is_refined(row);
}
bool takes_steps(const AlgorithmRow& row)
{
    return row.recursion == Recursion::sg;
}
bool keeps_covariance(const AlgorithmRow& row)
{
    return !(is_refined(row) && takes_steps(row));
}

} // namespace

// clang-format off
const std::vector<Setting<DespreaderSettings>>& despreader_setting_table()
{
    using S = DespreaderSettings;
    static const std::vector<Setting<S>> rows{
        {"algorithm", "Algorithm", "", &S::algorithm, {}, Change::fixed,
         "How the filter adapts."},
        {"modulation", "Modulation", "", &S::modulation, {}, Change::fixed,
         "The constellation of the wanted user's symbols."},
        {"paths", "Paths", "", &S::paths, ValueRange{1, limits::paths}, Change::fixed,
         "How many chip-spaced taps the channel may span. A code of under 11 chips defaults to "
         "half its length. From that default up, a radio receiver finds the echoes by itself; fewer narrow its search."},

        {"antennas", "Antennas", "", &S::antennas, ValueRange{1, limits::antennas}, Change::fixed,
         "How many coherent channels there are. Each is an input of a block, or a column of an array."},
        {"bound", "Bound", "Bound", &S::bound, {}, Change::live,
         "What a symbol's error must exceed to update the filter: the algorithm's own choice, "
         "nothing, `gamma`, the paper's bounds that follow the noise (PDB) or the interference too "
         "(PIDB), or a bound steered to `update_rate`."},
        {"update_rate", "Update Rate", "Bound", &S::update_rate, ValueRange{0.001, 1}, Change::live,
         "The share of symbols that the budget bound lets update the filter. Unset, a despreader "
         "takes 8%, or 13% in heavy noise, or 25% in fading. A radio receiver takes 50%."},
        {"gamma", "Gamma", "Bound", &S::gamma, ValueRange{1e-6, 1e3}, Change::live,
         "The fixed bound, and where the others start. Unset, it is 0.65, or 1.3 for minimum "
         "variance."},
        {"alpha", "Alpha", "Bound", &S::alpha, ValueRange{0, 1e3}, Change::live,
         "The weight of the noise in PDB and PIDB."},
        {"beta", "Beta", "Bound", &S::beta, ValueRange{1e-6, 1}, Change::live,
         "The weight of the newest symbol in the averages of PDB and PIDB."},
        {"tau", "Tau", "Bound", &S::tau, ValueRange{0, 1e3}, Change::live,
         "The weight of the interference in PIDB."},

        {"step_size", "Step Size", "Tuning", &S::step_size, ValueRange{1e-6, 1.9}, Change::live,
         "The normalised gradient step. Unset, it is 1 for `sm-ccm-sg`, 0.5 for a long code, 0.2 "
         "for `ccm-sg` and 0.04 for `cmv-sg`. The paper's set-membership steps need none.",
         takes_steps},
        {"forgetting", "Forgetting", "Tuning", &S::forgetting, ValueRange{0.9, 1}, Change::live,
         "The weight that the past keeps at each least-squares update. Unset, `sm-ccm-rls` steers "
         "its own memory, and the blind baselines without a bound use 0.998.",
         keeps_covariance},
        {"refine", "Refine by Decisions", "Tuning", &S::refine, {}, Change::live,
         "Lets the two default algorithms adapt on their own decisions once locked.",
         is_refined},
        {"track_phase", "Track Phase", "Tuning", &S::track_phase, {}, Change::fixed,
         "Removes the carrier's phase, and offsets of up to half a constellation step a symbol."},

        {"nu", "Nu", "Tuning", &S::nu, ValueRange{0.1, 10}, Change::fixed,
         "The filter's gain for the wanted user, in the paper's recursions and the blind "
         "baselines.",
         is_classic},
        {"weight_limit", "Weight Limit", "Tuning", &S::weight_limit, ValueRange{1e-6, 1e6}, Change::live,
         "A cap on one window's weight, lambda r^H P r, in the set-membership recursions of the "
         "paper and the baselines. The paper has none.",
         is_not_refined},
        {"channel_method", "Channel Method", "Tuning", &S::channel_method, {}, Change::fixed,
         "How the paper's recursions and the blind baselines find the channel: by the paper's "
         "power step, by inverse iteration, or from the noise subspace.",
         is_classic},

        {"start_symbols", "Start Symbols", "Tuning", &S::start_symbols,
         ValueRange{0, limits::start_symbols}, Change::fixed,
         "How many symbols the blind start solves for its first filter from. Unset, it is 3.5 for "
         "each tap and at least 128, or for a long code 64, which a crowd raises up to 256. The "
         "default algorithms then also try 64 first, on any code of 64 chips or more. 0 starts "
         "cold, as in the paper, and needs `amplitude`.",
         is_blind},
        {"amplitude", "Known Amplitude", "Tuning", &S::amplitude, ValueRange{1e-15, 1e15}, Change::fixed,
         "The wanted user's amplitude, for a unit-norm code and channel. It fixes the gain, which "
         "is otherwise estimated."},
        {"noise_power", "Known Noise Power", "Tuning", &S::noise_power, ValueRange{0, 1e30},
         Change::live,
         "The noise power in one chip, for PDB and PIDB. Unset, it is measured about every 24 M "
         "symbols, for a window of M chips."},
        {"training", "Training Symbols", "", &S::training, {}, Change::fixed,
         "The first symbols sent, which `beacon` and `mmse` need.",
         is_trained},
    };
    return rows;
}

const std::vector<Setting<ReceiverSettings>>& receiver_setting_table()
{
    using S = ReceiverSettings;
    static const std::vector<Setting<S>> rows{
        {"samples_per_chip", "Samples per Chip", "", &S::samples_per_chip,
         ValueRange{1, limits::samples_per_chip}, Change::fixed,
         "The sample rate over the chip rate, whole or not."},
        {"rolloff", "Roll-off", "", &S::rolloff, ValueRange{0.01, 1}, Change::fixed,
         "The roll-off of root-raised-cosine chips. Unset, chips are rectangular, and each one's "
         "samples are summed."},
        {"offset_cycles_per_sample", "Offset (cycles/sample)", "", &S::offset_cycles_per_sample,
         ValueRange{-0.5, 0.5}, Change::live,
         "Where the signal lies in the band: its frequency over the sample rate. The carrier "
         "search centres on it."},
        {"max_offset_cycles_per_symbol", "Max Offset (cycles/symbol)", "",
         &S::max_offset_cycles_per_symbol, {}, Change::fixed,
         "The carrier search covers plus and minus this many times the symbol rate, and its time "
         "grows in step."},
        {"cancel", "Cancel", "", &S::cancel, {}, Change::fixed,
         "With several codes, subtracts each one's users before it decodes the others. That serves "
         "far more users at once, and delays the output by several hundred symbols."},
        {"false_alarm", "False Alarm", "Tuning", &S::false_alarm, ValueRange{1e-30, 0.5}, Change::fixed,
         "Sets the evidence that a lock needs: one search locks on noise with at most about this chance."},
        {"search_budget", "Search Budget", "Tuning", &S::search_budget, ValueRange{0, 1000}, Change::live,
         "How much work the search may do, as a multiple of the usual. Less makes it search more "
         "rarely, and 0 not at all; more finds faint signals sooner. Users in lock are not affected."},
        {"threads", "Threads", "Tuning", &S::threads, ValueRange{1, limits::codes}, Change::fixed,
         "How many threads share the codes. Unset, it is one for each core. The results are the "
         "same for any number."},
        {"remove_jammers", "Remove Jammers", "Tuning", &S::remove_jammers, {}, Change::live,
         "Takes pulses and narrowband signals out of the samples, wherever it finds them."},
        {"start_sample", "Start Sample", "Tuning", &S::start_sample, {}, Change::fixed,
         "The sample of a symbol's first chip, if known. One symbol then comes out for each code "
         "period from there on, locked or not."},
    };
    return rows;
}
// clang-format on

} // namespace gr::smccm
