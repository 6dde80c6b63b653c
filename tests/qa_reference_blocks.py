# SPDX-License-Identifier: GPL-3.0-or-later
"""Each Python reference block against the C++ block of the same name, port by port."""

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, smccm
from gnuradio.smccm import reference, scenarios

SYMBOLS = 400
DESPREADER_PORTS = ["c", "b", "f", 36, 6]
TRACKER_PORTS = ["c", "f", "f", "f", "f"]


def sink_for(port):
    """A port is a type's letter, or the length of a complex vector."""
    if isinstance(port, int):
        return blocks.vector_sink_c(port)
    return getattr(blocks, f"vector_sink_{port}")()


def run_block(block, inputs, ports, tags=(), most_items=100_000):
    graph = gr.top_block()
    for index, values in enumerate(inputs):
        width = values.shape[1] if values.ndim == 2 else 1
        graph.connect(blocks.vector_source_c(values.ravel(), False, width, tags), (block, index))
    sinks = [sink_for(port) for port in ports]
    for index, sink in enumerate(sinks):
        graph.connect((block, index), sink)
    graph.run(most_items)
    return sinks


def run_source(block, ports, samples, most_items):
    graph = gr.top_block()
    sinks = [sink_for(port) for port in ports]
    graph.connect(block, blocks.head(gr.sizeof_gr_complex, samples), sinks[0])
    for index, sink in enumerate(sinks[1:], 1):
        graph.connect((block, index), sink)
    graph.run(most_items)
    return [np.ravel(sink.data()) for sink in sinks]


class qa_reference_blocks(gr_unittest.TestCase):
    def setUp(self):
        self.sent = smccm.simulate(scenarios.fading(6, 3, seed=21), SYMBOLS + 1)
        self.chips = self.sent.samples[: SYMBOLS * 31 + 5]  # to the end of the last window

    def compare(self, name, ports, more_inputs=(), most_items=100_000, **settings):
        inputs = [self.chips, *more_inputs]
        made = [getattr(module, name)(self.sent.code, **settings) for module in (smccm, reference)]
        cpp, python = (run_block(block, inputs, ports, most_items=most_items) for block in made)
        for port, expected, actual in zip(ports, cpp, python, strict=True):
            values = np.ravel(actual.data())
            self.assertEqual(len(values), SYMBOLS * (port if isinstance(port, int) else 1))
            np.testing.assert_allclose(values, np.ravel(expected.data()), rtol=1e-5, atol=2e-5)
        return made

    def test_despreaders(self):
        for name in ("sm_ccm_rls_despreader", "sm_ccm_sg_despreader"):
            with self.subTest(name):
                cpp, python = self.compare(name, DESPREADER_PORTS)
                self.assertEqual(python.status().updates, cpp.status().updates)

    def test_a_despreader_with_one_port_and_small_calls(self):
        self.compare("sm_ccm_rls_despreader", ["c"], most_items=7)

    def test_a_despreader_with_a_channel_input(self):
        channel = self.sent.channels[:SYMBOLS, 0]
        self.compare("sm_ccm_sg_despreader", DESPREADER_PORTS, [channel], bound="pidb")

    def test_output_i_is_symbol_i(self):
        (sink,) = run_block(reference.sm_ccm_rls_despreader(self.sent.code), [self.chips], ["c"])
        turns = np.array(sink.data())[200:] / self.sent.symbols[200:SYMBOLS, 0]
        self.assertLess(np.abs(np.angle(turns / turns.mean())).max(), np.pi / 4)

    def test_tags_land_on_their_symbols(self):
        tags = [
            gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": pmt.PMT_T})
            for offset, key in [(78, "mark"), (93, "mark"), (100, "phase_est"), (9000, "mark")]
        ]
        for module in (smccm, reference):
            block = module.sm_ccm_rls_despreader(self.sent.code)
            for sink in run_block(block, [self.chips], ["c", "b"], tags):
                self.assertEqual([tag.offset for tag in sink.tags()], [2, 3, 290])

    def test_the_bound_tracker_alone(self):
        self.compare("pidb_bound_tracker", TRACKER_PORTS)

    def test_the_bound_tracker_on_a_despreaders_outputs(self):
        trace = smccm.Despreader(self.sent.code, algorithm="ccm-rls").trace(self.chips)
        self.compare("pidb_bound_tracker", TRACKER_PORTS, [trace.taps, trace.channel], beta=0.1)

    def test_the_channel_estimator(self):
        self.compare("blind_channel_estimator", [6, "b"])

    def compare_sources(self, scenario, ports, samples, most_items):
        cpp, python = (
            run_source(module.cdma_source(scenario), ports, samples, most_items)
            for module in (smccm, reference)
        )
        # How far the truth runs past the head depends on the scheduler.
        for count, expected, actual in zip([samples, 50, 50 * 6, 50], cpp, python, strict=False):
            self.assertGreaterEqual(min(len(actual), len(expected)), count)
            np.testing.assert_allclose(actual[:count], expected[:count], atol=2e-5)

    def test_the_source_with_all_its_truth(self):
        scenario = scenarios.fading(4, doppler_cycles_per_symbol=5e-4, seed=22)
        self.compare_sources(scenario, ["c", "c", 6, "c"], 50 * 31, most_items=23)

    def test_the_source_as_a_radio(self):
        self.compare_sources(scenarios.radio(2, seed=23), ["c", "c"], 3875, most_items=1000)


if __name__ == "__main__":
    gr_unittest.run(qa_reference_blocks)
