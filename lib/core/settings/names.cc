// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"
#include "core/require.h"

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/smccm/core/receiver.h>
#include <gnuradio/smccm/core/source.h>

#include <algorithm>

namespace gr::smccm {
namespace {

struct Vocabulary
{
    const char* subject;
    std::vector<std::string> words;
};

Vocabulary vocabulary(Modulation /*tag*/)
{
    return {"modulation", {"bpsk", "qpsk", "8psk"}};
}

Vocabulary vocabulary(Algorithm /*tag*/)
{
    Vocabulary algorithms{"algorithm", {}};
    for (const AlgorithmRow& row : algorithm_table()) {
        if (static_cast<std::size_t>(row.algorithm) != algorithms.words.size()) {
            throw std::logic_error("the algorithm table is not in the order of its enumerators");
        }
        algorithms.words.emplace_back(row.name);
    }
    return algorithms;
}

Vocabulary vocabulary(Bound /*tag*/)
{
    return {"bound", {"auto", "none", "fixed", "pdb", "pidb", "budget"}};
}

Vocabulary vocabulary(ChannelMethod /*tag*/)
{
    return {"channel_method", {"power", "inverse", "subspace"}};
}

Vocabulary vocabulary(Jammer /*tag*/)
{
    return {"jammer", {"tone", "keyed", "fm", "swept", "hopping", "pulsed", "noise"}};
}

Vocabulary vocabulary(Fec /*tag*/)
{
    return {"fec", {"none", "convolutional"}};
}

Vocabulary vocabulary(EventKind /*tag*/)
{
    return {"event", {"lock", "unlock", "status"}};
}

} // namespace

template <typename Enum>
const std::vector<std::string>& names()
{
    static const std::vector<std::string> words = vocabulary(Enum{}).words;
    return words;
}

template <typename Enum>
Enum from_name(const std::string& name)
{
    const auto& words = names<Enum>();
    const auto found = std::find(words.begin(), words.end(), name);
    std::string choices;
    for (const auto& word : words) {
        choices += (choices.empty() ? "" : ", ") + word;
    }
    require(found != words.end(), "there is no ", vocabulary(Enum{}).subject, " '", name,
            "'; choose from ", choices);
    return static_cast<Enum>(found - words.begin());
}

template SMCCM_API const std::vector<std::string>& names<Modulation>();
template SMCCM_API const std::vector<std::string>& names<Algorithm>();
template SMCCM_API const std::vector<std::string>& names<Bound>();
template SMCCM_API const std::vector<std::string>& names<ChannelMethod>();
template SMCCM_API const std::vector<std::string>& names<EventKind>();
template SMCCM_API const std::vector<std::string>& names<Jammer>();
template SMCCM_API const std::vector<std::string>& names<Fec>();
template SMCCM_API Fec from_name(const std::string&);
template SMCCM_API Jammer from_name(const std::string&);
template SMCCM_API EventKind from_name(const std::string&);
template SMCCM_API Modulation from_name(const std::string&);
template SMCCM_API Algorithm from_name(const std::string&);
template SMCCM_API Bound from_name(const std::string&);
template SMCCM_API ChannelMethod from_name(const std::string&);

} // namespace gr::smccm
