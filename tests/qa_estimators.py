# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import blocks, gr, gr_unittest, smccm
from signals import CODE, channel_error, crowd, data_of, messages_of, run_block, sinr_db

RUN = crowd(2000, 8, 3, seed=2)


class qa_estimators(gr_unittest.TestCase):
    def test_the_channel_keeps_its_phase_with_an_empty_first_tap_and_a_carrier(self):
        wanted = RUN.scenario.users[0].replace(
            channel=[0, 0.6j, 0, -0.8], carrier_cycles_per_symbol=0.002
        )
        run = smccm.simulate(RUN.scenario.replace(users=[wanted, *RUN.scenario.users[1:]]), 2000)
        channels = data_of(run_block(smccm.blind_channel_estimator(CODE), run.samples)[0], 6)
        self.assertLess(channel_error(channels[-1], run.channels[0, 0]), 0.02)
        np.testing.assert_allclose(np.linalg.norm(channels, axis=1), 1, atol=1e-5)
        phases = np.unwrap(np.angle(channels[200:] @ run.channels[0, 0].conj()))
        self.assertLess(np.ptp(phases), 0.1)

    def test_the_tracker_alone_finds_amplitude_and_interference(self):
        sinks = run_block(smccm.pidb_bound_tracker(CODE), 3 * RUN.samples, 5, messages=["bound"])
        rake, interference, amplitude, pdb, pidb = (data_of(sink)[500:-1] for sink in sinks[:5])
        true_ratio = RUN.sinr(RUN.signatures(0)[0, :, 0], 0)[0]
        self.assertAlmostEqual(
            sinr_db(rake, RUN.symbols[500:-1, 0]), 10 * np.log10(true_ratio), delta=0.7
        )
        self.assertAlmostEqual(interference.mean() * true_ratio, 1, delta=0.2)
        self.assertAlmostEqual(amplitude.mean(), 3, delta=0.15)
        noise_term = np.sqrt(8 * RUN.scenario.noise_power) * np.linalg.norm(RUN.ideal_taps(0))
        self.assertAlmostEqual(pdb.mean() / noise_term, 1, delta=0.12)
        self.assertAlmostEqual(np.mean(pidb - pdb), np.sqrt(0.35) * interference.mean(), delta=0.01)
        self.assertAlmostEqual(messages_of(sinks[5])[9][1], pidb[639 - 500], 5)

    def test_all_five_blocks_together(self):
        graph = gr.top_block()
        chips = blocks.head(8, len(RUN.samples))
        estimator, tracker = smccm.blind_channel_estimator(CODE), smccm.pidb_bound_tracker(CODE)
        rls, sg = smccm.sm_ccm_rls_despreader(CODE), smccm.sm_ccm_sg_despreader(CODE)
        sinks = [blocks.vector_sink_c() for _ in range(3)]
        graph.connect(smccm.cdma_source(RUN.scenario), chips, estimator, (sg, 1))
        for block, sink in zip((rls, sg, tracker), sinks, strict=True):
            graph.connect(chips, block, sink)
        graph.connect((rls, 1), blocks.null_sink(1))
        graph.connect((rls, 2), blocks.null_sink(4))
        graph.connect((rls, 3), (tracker, 1))
        graph.connect((rls, 4), (tracker, 2))
        graph.msg_connect(tracker, "bound", sg, "bound")
        graph.run()
        for sink in sinks[:2]:
            self.assertGreater(sinr_db(data_of(sink)[1000:-1], RUN.symbols[1000:-1, 0]), 13)
        self.assertEqual(sg.bound(), "fixed")
        np.testing.assert_array_equal(data_of(sinks[2]), smccm.track_bounds(RUN.samples, CODE).rake)


if __name__ == "__main__":
    gr_unittest.run(qa_estimators)
