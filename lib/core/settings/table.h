// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algorithms.h"

#include <gnuradio/smccm/core/receiver.h>

#include <variant>

/// Every setting, once. Validation, commands, bindings and docstrings read this table as they run;
/// tools/generate.py writes the type stubs, the GRC files and the manual's tables from it.
/// Defaults are the structs' own.
namespace gr::smccm {

/// Both ends are allowed.
struct ValueRange
{
    double low;
    double high;
};

enum class Change : std::uint8_t
{
    fixed, ///< at construction
    live
};

template <typename Record>
struct Setting
{
    using Field = std::variant<bool Record::*,
                               int Record::*,
                               double Record::*,
                               std::optional<int> Record::*,
                               std::optional<double> Record::*,
                               Algorithm Record::*,
                               Modulation Record::*,
                               Bound Record::*,
                               ChannelMethod Record::*,
                               std::vector<Sample> Record::*>;

    const char* name;
    const char* label; ///< in GRC
    const char* tab;   ///< there; empty for the first
    Field field;
    std::optional<ValueRange> range;
    Change change;
    const char* meaning;
    bool (*applies_to)(const AlgorithmRow&) = [](const AlgorithmRow& /*row*/) { return true; };

    void copy(const Record& from, Record& to) const
    {
        std::visit([&](auto member) { to.*member = from.*member; }, field);
    }
    bool differs(const Record& a, const Record& b) const
    {
        return std::visit([&](auto member) { return a.*member != b.*member; }, field);
    }
};

SMCCM_API const std::vector<Setting<DespreaderSettings>>& despreader_setting_table();
SMCCM_API const std::vector<Setting<ReceiverSettings>>& receiver_setting_table();

/// Throws unless a running despreader can go from one to the other.
SMCCM_API void
validate_change(const Code& code, const DespreaderSettings& from, const DespreaderSettings& to);
SMCCM_API void validate_change(const std::vector<Code>& codes,
                               const ReceiverSettings& from,
                               const ReceiverSettings& to);

/// Throws if a setting is outside its range.
SMCCM_API void validate_ranges(const ReceiverSettings& settings);
SMCCM_API void validate_ranges(const DespreaderSettings& settings);

/// The most that a carrier search may cover to either side, in cycles a symbol.
SMCCM_API double widest_offset_cycles(int code_chips);

/// The range of a despreader setting that has one.
SMCCM_API ValueRange range_of(const Setting<DespreaderSettings>::Field& field);

} // namespace gr::smccm
