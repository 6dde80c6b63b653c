// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_tags.h"

#include <cmath>

namespace gr::smccm {
namespace {

/// A stated rate may be this far from that of the clock behind the time stamps.
constexpr double rate_tolerance = 1e-5;

std::optional<double> finite_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if ((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value))) {
        return pmt::to_double(value);
    }
    return std::nullopt;
}

} // namespace

RadioTags::News RadioTags::read(const gr::tag_t& tag)
{
    static const pmt::pmt_t time_key = pmt::mp("rx_time");
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");
    const std::optional<double> number = finite_number(tag.value);
    News news;
    if (pmt::eq(tag.key, time_key)) {
        news.gap = time_jumps(tag);
    } else if (pmt::eq(tag.key, rate_key)) {
        if (number && *number > 0) {
            news.gap = d_rate_hz && std::abs(*number / *d_rate_hz - 1) > rate_tolerance;
            d_rate_hz = number;
        }
    } else if (pmt::eq(tag.key, frequency_key)) {
        if (number) {
            if (d_frequency_hz && d_rate_hz) {
                news.retune_cycles_per_sample = (*number - *d_frequency_hz) / *d_rate_hz;
            }
            d_frequency_hz = number;
        }
    } else {
        return news;
    }
    news.possible_gap = !news.gap;
    return tag.offset > 0 ? news : News();
}

/// Whether more time has passed since the last stamp than the samples account for.
bool RadioTags::time_jumps(const gr::tag_t& tag)
{
    const bool in_parts = pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2;
    const auto whole = finite_number(in_parts ? pmt::tuple_ref(tag.value, 0) : tag.value);
    const auto fraction = in_parts ? finite_number(pmt::tuple_ref(tag.value, 1)) : 0.0;
    const std::optional<Time> last = d_time;
    if (!whole || !fraction) {
        return false;
    }
    d_time = {tag.offset, *whole, *fraction};
    if (!last || !d_rate_hz) {
        return false;
    }
    const auto samples = static_cast<double>(tag.offset - last->sample);
    const double seconds = (*whole - last->whole_seconds) + (*fraction - last->fraction);
    const double rounding_seconds = in_parts ? 1e-9 : std::abs(*whole) * 1e-15;
    return (seconds - rounding_seconds) * *d_rate_hz > 0.5 + (1 + rate_tolerance) * samples;
}

} // namespace gr::smccm
