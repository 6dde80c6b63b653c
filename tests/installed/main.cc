// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/smccm/core/codes.h>
#include <gnuradio/smccm/core/source.h>
#include <gnuradio/smccm/despreader.h>

#include <iostream>

int main() // NOLINT(bugprone-exception-escape): an exception should fail the run
{
    using namespace gr::smccm;
    Scenario scenario;
    scenario.users.resize(1);
    scenario.users[0].code = codes::gold(5, 7);
    Source source(scenario);
    std::vector<Sample> chips;
    for (int i = 0; i < 301; ++i) {
        const std::vector<Sample>& period = source.next_symbol();
        chips.insert(chips.end(), period.begin(), period.end());
    }

    Despreader core(scenario.users[0].code);
    std::vector<Sample> symbols(300);
    core.process(chips.data(), symbols.size(), {symbols.data()});
    const bool works =
        core.status().locked && despreader::make(scenario.users[0].code)->decimation() == 31;
    std::cout << "find_package: " << (works ? "works" : "FAILED") << '\n';
    return works ? 0 : 1;
}
