// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/smccm/core/receiver.h>
#include <gnuradio/smccm/core/source.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <sstream>

namespace py = pybind11;

namespace pybind11::detail {

/// Enumerations are strings in Python.
template <typename Enum>
struct smccm_enum_caster
{
    PYBIND11_TYPE_CASTER(Enum, _("str"));

    bool load(handle source, bool /*convert*/)
    {
        value = gr::smccm::from_name<Enum>(str(source));
        return true;
    }

    static handle cast(Enum source, return_value_policy /*policy*/, handle /*parent*/)
    {
        return str(gr::smccm::name_of(source)).release();
    }
};

template <>
struct type_caster<gr::smccm::Modulation> : smccm_enum_caster<gr::smccm::Modulation>
{};
template <>
struct type_caster<gr::smccm::Algorithm> : smccm_enum_caster<gr::smccm::Algorithm>
{};
template <>
struct type_caster<gr::smccm::Bound> : smccm_enum_caster<gr::smccm::Bound>
{};
template <>
struct type_caster<gr::smccm::ChannelMethod> : smccm_enum_caster<gr::smccm::ChannelMethod>
{};
template <>
struct type_caster<gr::smccm::Jammer> : smccm_enum_caster<gr::smccm::Jammer>
{};
template <>
struct type_caster<gr::smccm::Fec> : smccm_enum_caster<gr::smccm::Fec>
{};
template <>
struct type_caster<gr::smccm::EventKind> : smccm_enum_caster<gr::smccm::EventKind>
{};

} // namespace pybind11::detail

namespace gr::smccm {

using WithoutGil = py::call_guard<py::gil_scoped_release>;

/// A paragraph of a docstring, with its later lines indented.
inline std::string wrapped(const std::string& text, std::size_t indent = 0)
{
    constexpr std::size_t line_length = 92;
    std::istringstream words(text);
    std::string result;
    std::size_t line_start = 0;
    for (std::string word; words >> word; result += word) {
        if (result.size() - line_start + word.size() >= line_length) {
            line_start = result.size() + 1;
            result += '\n' + std::string(indent, ' ');
        } else if (!result.empty()) {
            result += ' ';
        }
    }
    return result;
}

template <typename Item>
using Array = py::array_t<Item, py::array::c_style | py::array::forcecast>;

template <typename Item>
Array<Item> to_array(const std::vector<Item>& values)
{
    return Array<Item>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// `record` with the named fields changed.
template <typename Record>
Record replaced(const Record& record, const py::dict& changes)
{
    return py::cast(record).attr("replace")(**changes).template cast<Record>();
}

/// Binds a struct as an immutable record, made from keywords, with replace() and as_dict().
template <typename Record>
class RecordBinder
{
public:
    RecordBinder(py::module_& module, const char* name, const char* doc)
        : d_class(module, name), d_doc(std::string(doc) + "\n")
    {
        d_class.def(py::init([](const py::kwargs& values) { return changed({}, values); }))
            .def(
                "replace",
                [](const Record& self, const py::kwargs& values) { return changed(self, values); },
                "A copy, with the fields changed that are given as keywords.")
            .def("as_dict", &as_dict, "The fields by name.")
            .def("__eq__",
                 [](const py::object& self, const py::object& other) {
                     return py::isinstance<Record>(other) && as_dict(self).equal(as_dict(other));
                 })
            .def("__repr__",
                 [name](const py::object& self) {
                     return py::str("{}(**{})").format(name, as_dict(self));
                 })
            .def(py::pickle(&as_dict, [](const py::dict& values) { return changed({}, values); }));
    }

    template <typename Value>
    RecordBinder& field(const char* name, Value Record::* member, const std::string& help)
    {
        d_doc += "\n" + wrapped(name + (": " + help), 4);
        d_class.doc() = d_doc;
        d_class.def_property_readonly(
            name, [member](const Record& self) { return self.*member; }, wrapped(help).c_str());
        setters().emplace_back(name, [member](Record& record, py::handle value) {
            record.*member = value.cast<Value>();
        });
        return *this;
    }

    py::class_<Record>& bound_class() { return d_class; }

private:
    using Setter = std::pair<std::string, std::function<void(Record&, py::handle)>>;

    static std::vector<Setter>& setters()
    {
        static std::vector<Setter> all;
        return all;
    }

    static py::dict as_dict(const py::object& self)
    {
        py::dict values;
        for (const Setter& setter : setters()) {
            values[setter.first.c_str()] = self.attr(setter.first.c_str());
        }
        return values;
    }

    static Record changed(Record record, const py::dict& values)
    {
        for (const auto& [key, value] : values) {
            const std::string name = py::str(key);
            const auto found =
                std::find_if(setters().begin(), setters().end(),
                             [&](const Setter& setter) { return setter.first == name; });
            if (found == setters().end()) {
                std::string message = "there is no setting '" + name + "'; choose from";
                for (const Setter& setter : setters()) {
                    message += " " + setter.first;
                }
                throw py::type_error(message);
            }
            try {
                found->second(record, value);
            } catch (const py::cast_error&) {
                throw py::type_error(
                    py::str("{} cannot be {!r:.60}; docs/settings.md gives its type")
                        .format(name, value));
            }
        }
        return record;
    }

    py::class_<Record> d_class;
    std::string d_doc;
};

void bind_settings(py::module_& module);
void bind_records(py::module_& module);
void bind_core(py::module_& module);
void bind_blocks(py::module_& module);
void bind_radio(py::module_& module);
void bind_packets(py::module_& module);

} // namespace gr::smccm
