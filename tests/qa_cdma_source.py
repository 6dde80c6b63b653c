# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, smccm
from signals import N, data_of, post, sink_for, sinr_db, wait_until


def record(source, samples, outputs=1, most_items=10**7):
    graph = gr.top_block()
    sinks = [sink_for(source, port) for port in range(outputs)]
    graph.connect(source, blocks.head(8, samples), sinks[0])
    for port in range(1, outputs):
        graph.connect((source, port), sinks[port])
    graph.run(most_items)
    return [data_of(sink) for sink in sinks]


class qa_cdma_source(gr_unittest.TestCase):
    def test_it_sends_what_simulate_gives_however_it_is_scheduled(self):
        for scenario in (smccm.scenarios.fading(seed=3), smccm.scenarios.radio(tone_db=3)):
            run = smccm.simulate(scenario, 100)
            for most_items in (1, 16, 10**7):
                source = smccm.cdma_source(scenario)
                samples, symbols, channel = record(source, len(run.samples), 3, most_items)
                np.testing.assert_array_equal(samples, run.samples)
                np.testing.assert_array_equal(symbols[:100], run.symbols[:, 0])
                np.testing.assert_array_equal(channel[:600], run.channels[:, 0].ravel())

    def test_a_symbol_longer_than_the_default_buffer(self):
        run = smccm.simulate(smccm.scenarios.static(2, code="mseq16383"), 3)
        (samples,) = record(smccm.cdma_source(run.scenario), len(run.samples))
        np.testing.assert_array_equal(samples, run.samples)

    def test_the_ideal_output_has_the_mmse_sinr_in_each_phase(self):
        run = smccm.simulate(smccm.scenarios.dynamic(seed=2), 3000)
        _, symbols, _, ideal = record(smccm.cdma_source(run.scenario), 3000 * N, 4)
        for first in (0, 1000, 2000):
            exact = run.sinr(run.ideal_taps(first + 1), first + 1)[0]
            span = slice(first + 1, first + 999)
            self.assertAlmostEqual(
                sinr_db(ideal[span], symbols[span]), 10 * np.log10(exact), delta=0.4
            )

    def test_the_dynamic_preset_is_the_papers(self):
        powers = np.sum(
            np.abs(smccm.simulate(smccm.scenarios.dynamic(), 2001).channels) ** 2, axis=2
        )
        expected = {999: [0] * 6 + [7] * 2, 1000: [0] * 7 + [7, 10, 10], 2000: [0, 0, 7, 10, 15]}
        for symbol, levels_db in expected.items():
            present = np.sort(powers[symbol][powers[symbol] > 0])
            np.testing.assert_allclose(10 * np.log10(present), levels_db, atol=1e-4)

    def test_live_changes(self):
        def power(change):
            source = smccm.cdma_source(smccm.scenarios.static(3, paths=1, path_powers_db=[0]))
            record(source, 10 * N)
            change(source)
            return N * np.mean(np.abs(record(source, 3000 * N)[0][2 * N :]) ** 2)

        noise_power = N / 2 / 10**1.5
        changes = [
            (lambda source: source.set_active_users(1), 1 + noise_power),
            (lambda source: source.set_interferer_power_db(10), 21 + noise_power),
            (lambda source: source.set_user_power_db(2, 10), 12 + noise_power),
            (lambda source: source.set_ebn0_db(0), 3 + N / 2),
        ]
        for change, expected in changes:
            self.assertAlmostEqual(power(change) / expected, 1, delta=0.03)

    def test_commands(self):
        source = smccm.cdma_source(smccm.scenarios.static())
        graph = gr.top_block()
        graph.connect(source, blocks.null_sink(8))
        graph.start()
        for command in ("text", {"active_users": 1e30}, {"ebn0_db": np.nan}, {"active_users": 4}):
            post(source, "command", pmt.to_pmt(command))
        wait_until(lambda: source.active_users() == 4)
        graph.stop()
        graph.wait()
        self.assertEqual(source.ebn0_db(), 15)

    def test_bad_scenarios_are_refused(self):
        good = smccm.scenarios.static(2)
        short = smccm.User(code=smccm.codes.barker(11))
        for changes, advice in (
            ({"users": []}, "between 1 and 1024"),
            ({"users": [*good.users, short]}, "same length"),
            ({"paths": 2}, "set paths to at least"),
            ({"samples_per_chip": 0.5}, "between 1 and 1024"),
        ):
            with self.assertRaisesRegex(ValueError, advice):
                smccm.cdma_source(good.replace(**changes))


if __name__ == "__main__":
    gr_unittest.run(qa_cdma_source)
