// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

namespace gr::smccm {
namespace {

/// The words that a setting of this type takes, if it takes words.
template <typename Record, typename Value>
std::vector<std::string> choices_of(Value Record::* /*member*/)
{
    if constexpr (std::is_enum_v<Value>) {
        return names<Value>();
    } else {
        return {};
    }
}

template <typename Record>
std::vector<std::string> choices_of(const Setting<Record>& setting)
{
    return std::visit([](auto member) { return choices_of(member); }, setting.field);
}

/// As an annotation.
template <typename Record, typename Value>
const char* type_of(Value Record::* /*member*/)
{
    if constexpr (std::is_same_v<Value, bool>) {
        return "bool";
    } else if constexpr (std::is_arithmetic_v<Value>) {
        return std::is_integral_v<Value> ? "int" : "float";
    } else if constexpr (std::is_enum_v<Value>) {
        return "str";
    } else if constexpr (std::is_same_v<Value, std::vector<Sample>>) {
        return "list[complex]";
    } else {
        return std::is_integral_v<typename Value::value_type> ? "int | None" : "float | None";
    }
}

template <typename Record>
std::string help_of(const Setting<Record>& setting)
{
    std::string help = setting.meaning;
    if (setting.range) {
        help += py::str(" From {:g} to {:g}.").format(setting.range->low, setting.range->high);
    }
    if (const auto choices = choices_of(setting); !choices.empty()) {
        help += py::str(" One of {}.").format(py::str(", ").attr("join")(choices));
    }
    return help;
}

template <typename Record>
std::string help_of(const std::vector<Setting<Record>>& table, const Record& defaults)
{
    std::string help;
    for (const Setting<Record>& setting : table) {
        const py::object value =
            std::visit([&](auto member) { return py::cast(defaults.*member); }, setting.field);
        const char* live = setting.change == Change::live ? " (live)" : "";
        help +=
            wrapped(py::str("{}={!r}{}: {}").format(setting.name, value, live, help_of(setting)),
                    4) +
            "\n";
    }
    return help;
}

template <typename Record>
py::list rows_of(const std::vector<Setting<Record>>& table)
{
    using namespace pybind11::literals;
    py::list rows;
    for (const Setting<Record>& setting : table) {
        py::list algorithms;
        for (const AlgorithmRow& algorithm : algorithm_table()) {
            if (setting.applies_to(algorithm)) {
                algorithms.append(algorithm.name);
            }
        }
        py::object range = py::none();
        if (const std::optional<ValueRange> limits = setting.range) {
            range = py::make_tuple(limits->low, limits->high);
        }
        rows.append(py::dict(
            "name"_a = setting.name, "label"_a = setting.label, "tab"_a = setting.tab,
            "type"_a = std::visit([](auto member) { return type_of(member); }, setting.field),
            "range"_a = range, "choices"_a = choices_of(setting),
            "live"_a = setting.change == Change::live, "meaning"_a = setting.meaning,
            "algorithms"_a = algorithms));
    }
    return rows;
}

py::list algorithm_rows()
{
    using namespace pybind11::literals;
    py::list rows;
    for (const AlgorithmRow& row : algorithm_table()) {
        rows.append(py::dict("name"_a = row.name, "label"_a = row.label, "meaning"_a = row.meaning,
                             "bound"_a = row.bound, "blind"_a = row.cost != Cost::trained));
    }
    return rows;
}

template <typename Record>
void add_fields(RecordBinder<Record>& binder, const std::vector<Setting<Record>>& table)
{
    for (const Setting<Record>& setting : table) {
        std::visit([&](auto member) { binder.field(setting.name, member, help_of(setting)); },
                   setting.field);
    }
}

} // namespace

std::string settings_help(const DespreaderSettings& defaults)
{
    return help_of(despreader_setting_table(), defaults);
}

std::string setting_help(const Setting<DespreaderSettings>& setting)
{
    return help_of(setting);
}

std::string setting_help(const Setting<ReceiverSettings>& setting)
{
    return help_of(setting);
}

void bind_settings(py::module_& module)
{
    RecordBinder<DespreaderSettings> despreader(module, "DespreaderSettings",
                                                "A despreader's settings.");
    add_fields(despreader, despreader_setting_table());
    RecordBinder<ReceiverSettings> receiver(module, "ReceiverSettings", "A receiver's settings.");
    add_fields(receiver, receiver_setting_table());
    receiver.field("despreader", &ReceiverSettings::despreader, "Those of each code's despreader.");

    module.def("despreader_settings_help", &settings_help);
    module.def("receiver_settings_help", [] { return help_of(receiver_setting_table(), {}); });
    module.def("despreader_setting_table", [] { return rows_of(despreader_setting_table()); });
    module.def("receiver_setting_table", [] { return rows_of(receiver_setting_table()); });
    module.def("algorithm_table", &algorithm_rows);
    module.def("widest_offset_cycles", &widest_offset_cycles);
}

} // namespace gr::smccm
