# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks with a port for each antenna, against the calls on arrays."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, smccm
from gnuradio.smccm import reference
from signals import RADIO, crowd, data_of, messages_of, radio, sink_for


def run_on_antennas(block, samples, outputs=1, most_items=10**7, message=None):
    graph = gr.top_block()
    for antenna, own in enumerate(samples.T):
        graph.connect(blocks.vector_source_c(own.copy()), (block, antenna))
    sinks = [sink_for(block, port) for port in range(outputs)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    if message:
        sinks.append(blocks.message_debug())
        graph.msg_connect(block, message, sinks[-1], "store")
    graph.run(most_items)
    return sinks


class qa_antennas(gr_unittest.TestCase):
    def setUp(self):
        self.sent = crowd(400, antennas=2)

    def assert_same(self, sink, expected):
        actual = data_of(sink).ravel()
        self.assertGreaterEqual(len(actual), 399 / 400 * expected.size)
        np.testing.assert_allclose(actual, expected.ravel()[: len(actual)], rtol=1e-3, atol=2e-4)

    def test_the_source_has_an_output_for_each_antenna_and_then_the_truth(self):
        for module in (smccm, reference):
            graph, source = gr.top_block(), module.cdma_source(self.sent.scenario)
            sinks = [sink_for(source, port) for port in range(4)]
            graph.connect(source, blocks.head(8, len(self.sent.samples)), sinks[0])
            for port in range(1, 4):
                graph.connect((source, port), sinks[port])
            graph.run()
            truth = [*self.sent.samples.T, self.sent.symbols[:, 0], self.sent.channels[:, 0]]
            for sink, expected in zip(sinks, truth, strict=True):
                actual = data_of(sink).ravel()[: expected.size]
                np.testing.assert_allclose(actual, expected.ravel(), atol=1e-4)

    def test_despreaders(self):
        trace = smccm.Despreader(self.sent.code, antennas=2).trace(self.sent.samples, final=True)
        for module, most_items in ((smccm, 3), (smccm, 10**7), (reference, 10**7)):
            block = module.sm_ccm_rls_despreader(self.sent.code, antennas=2)
            sinks = run_on_antennas(block, self.sent.samples, 5, most_items)
            for sink, expected in zip(sinks, trace, strict=True):
                self.assert_same(sink, expected)

    def test_the_estimator_and_the_tracker(self):
        samples, code = self.sent.samples, self.sent.code
        for module in (smccm, reference):
            (sink,) = run_on_antennas(module.blind_channel_estimator(code, antennas=2), samples)
            self.assert_same(sink, smccm.estimate_channel(samples, code, antennas=2))
            sinks = run_on_antennas(module.pidb_bound_tracker(code, antennas=2), samples, 5)
            for sink, expected in zip(
                sinks, smccm.track_bounds(samples, code, antennas=2), strict=True
            ):
                self.assert_same(sink, expected)

    def test_the_receiver_however_it_is_scheduled(self):
        run = radio(900, users=4, antennas=3, jammer="noise", tone_db=30)
        (expected,) = smccm.Receiver(run.code, antennas=3, **RADIO).process(run.samples, final=True)
        self.assertGreater(len(expected.symbols), 890)
        for most_items in (50, 10**7):
            block = smccm.cdma_receiver(run.code, antennas=3, **RADIO)
            symbols, reports = run_on_antennas(block, run.samples, 1, most_items, "status")
            np.testing.assert_array_equal(data_of(symbols), expected.symbols)
            self.assertEqual(len(messages_of(reports)[0]["beam"]), 9)


if __name__ == "__main__":
    gr_unittest.run(qa_antennas)
