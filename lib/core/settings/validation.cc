// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/acquire/code_strategy.h"
#include "core/require.h"
#include "table.h"

#include <algorithm>

namespace gr::smccm {
namespace {

template <typename Value>
std::optional<double> as_number(const Value& value)
{
    if constexpr (std::is_constructible_v<std::optional<double>, Value>) {
        return value;
    } else {
        return std::nullopt;
    }
}

template <typename Record>
void require_ranges(const std::vector<Setting<Record>>& table, const Record& record)
{
    for (const Setting<Record>& setting : table) {
        const std::optional<double> value =
            std::visit([&](auto member) { return as_number(record.*member); }, setting.field);
        if (setting.range && value) {
            require_range(setting.name, *value, setting.range->low, setting.range->high);
        }
    }
}

template <typename Record>
void require_only_live_changes(const std::vector<Setting<Record>>& table,
                               const Record& from,
                               const Record& to,
                               const char* owner)
{
    for (const Setting<Record>& setting : table) {
        require(setting.change == Change::live || !setting.differs(from, to), setting.name,
                " cannot change while running; make a new ", owner);
    }
}

void validate_training(const DespreaderSettings& settings)
{
    const std::string& algorithm = name_of(settings.algorithm);
    require(settings.nu == 1, algorithm, " has no constraint, so nu must stay 1");
    require(!settings.training.empty(), algorithm,
            " is not blind; give the first symbols sent as training");
    require(std::all_of(settings.training.begin(), settings.training.end(),
                        [](Sample symbol) { return std::abs(std::abs(symbol) - 1) < 0.01F; }),
            "training holds symbols whose modulus is not 1; give the PSK symbols as sent");
}

} // namespace

void validate_ranges(const DespreaderSettings& settings)
{
    require_ranges(despreader_setting_table(), settings);
}

void validate_ranges(const ReceiverSettings& settings)
{
    require_ranges(receiver_setting_table(), settings);
    validate_ranges(settings.despreader);
}

ValueRange range_of(const Setting<DespreaderSettings>::Field& field)
{
    for (const auto& setting : despreader_setting_table()) {
        if (setting.field == field && setting.range) {
            return *setting.range;
        }
    }
    throw std::logic_error("that setting has no range");
}

void validate(const Code& code, const DespreaderSettings& settings)
{
    require_code(code);
    validate_ranges(settings);
    const WindowLayout layout(code, settings);
    const CodeStrategy strategy = strategy_for(layout);
    const Recipe recipe = recipe_for(settings, strategy);
    const std::string& algorithm = name_of(settings.algorithm);

    require(settings.paths <= layout.period_chips, "paths is ", settings.paths,
            " but the code has only ", layout.period_chips, " chips; set paths to at most ",
            layout.period_chips);
    require(recipe.cost == Cost::refined || layout.window_size() <= limits::matrix_taps, algorithm,
            " handles windows of up to ", limits::matrix_taps,
            " chips, counted over all antennas, not ", layout.window_size(),
            "; use sm-ccm-rls or sm-ccm-sg");
    require(recipe.cost != Cost::refined || settings.nu == 1, algorithm,
            " sets its own gain, so nu must stay 1; it applies to paper-", algorithm);
    if (recipe.cost == Cost::trained) {
        validate_training(settings);
        return;
    }
    require(settings.training.empty(), algorithm,
            " is blind and takes no training; leave that out, or use beacon or mmse");
    require(recipe.start_symbols == 0 || recipe.start_symbols >= strategy.fewest_start_symbols,
            "start_symbols is ", recipe.start_symbols, "; this code needs at least ",
            strategy.fewest_start_symbols, ", or 0 for a cold start");
    require(recipe.start_symbols > 0 || settings.amplitude.has_value(),
            "a cold start cannot find the gain; give amplitude, or leave start_symbols unset");
}

void validate_change(const Code& code, const DespreaderSettings& from, const DespreaderSettings& to)
{
    validate(code, to);
    require_only_live_changes(despreader_setting_table(), from, to, "despreader");
}

void validate_change(const std::vector<Code>& codes,
                     const ReceiverSettings& from,
                     const ReceiverSettings& to)
{
    validate_change(codes.front(), from.despreader, to.despreader);
    validate_ranges(to);
    require_only_live_changes(receiver_setting_table(), from, to, "receiver");
}

double widest_offset_cycles(int code_chips)
{
    // Further off, the signal would have left the chip matched filter.
    return std::min(64.0, code_chips / 4.0);
}

void validate(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    require_range("the number of codes", length_of(codes), 1, limits::codes);
    require_ranges(receiver_setting_table(), settings);
    require_range("the start sample", settings.start_sample.value_or(0), 0, 1e15);
    for (const Code& code : codes) {
        validate(code, settings.despreader);
        const double widest = widest_offset_cycles(length_of(code));
        const double offset = settings.max_offset_cycles_per_symbol;
        require(offset >= 0 && offset <= widest, "the carrier search would cover ", offset,
                " times the symbol rate; keep it between 0 and ", widest, ", and tune closer");
        const CodeStrategy strategy = strategy_for({code, settings.despreader});
        require(recipe_for(settings.despreader, strategy).start_symbols > 0 ||
                    settings.start_sample.has_value(),
                "a trained or cold-started despreader cannot search; give the start sample");
    }
}

} // namespace gr::smccm
