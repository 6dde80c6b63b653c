# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's tags, live tuning and the jammer remover, in flowgraphs."""

import numpy as np
import pmt
from gnuradio import gr, gr_unittest, smccm
from signals import CODE, RADIO, crowd, data_of, radio, run_block, sinr_db, tag, tags_of

RATE_HZ = 2.5e6
RUN = radio(2000)


def time_tag(offset, seconds):
    made = gr.tag_t()
    made.offset, made.key = offset, pmt.intern("rx_time")
    made.value = pmt.make_tuple(
        pmt.from_uint64(1_700_000_000 + int(seconds)), pmt.from_double(seconds % 1)
    )
    return made


def radio_tags(offset, lost_samples=0, frequency_hz=433e6):
    stamp = time_tag(offset, 0.99 + (offset + lost_samples) / RATE_HZ)
    return [tag(offset, "rx_rate", RATE_HZ), tag(offset, "rx_freq", frequency_hz), stamp]


def receive(samples, tags=(), **settings):
    (sink,) = run_block(smccm.cdma_receiver(CODE, **RADIO, **settings), samples, tags=tags)
    changes = [(key, value["sample"]) for _, key, value in tags_of(sink) if key.endswith("lock")]
    return data_of(sink), changes


class qa_real_air(gr_unittest.TestCase):
    def test_repeated_tags_cost_nothing(self):
        untagged, _ = receive(RUN.samples)
        for spacing in (1000, 40_000):
            tags = [each for at in range(0, len(RUN.samples), spacing) for each in radio_tags(at)]
            np.testing.assert_array_equal(receive(RUN.samples, tags)[0], untagged)

    def test_a_jump_in_time_is_a_gap(self):
        samples = np.delete(RUN.samples, np.s_[70_000:70_155])  # two whole symbols
        _, changes = receive(samples, radio_tags(0) + radio_tags(70_000, lost_samples=155))
        self.assertEqual([key for key, _ in changes], ["lock", "unlock", "lock"])
        self.assertLess(abs(changes[1][1] - 70_000), 78)

    def test_a_retune_is_followed(self):
        step_hz, first = 120e3, 70_001
        since = np.maximum(0, np.arange(len(RUN.samples)) - first)
        samples = RUN.samples * np.exp(-2j * np.pi * step_hz / RATE_HZ * since)
        tags = radio_tags(0) + radio_tags(first, frequency_hz=433e6 + step_hz)
        symbols, changes = receive(samples, tags)
        self.assertEqual([key for key, _ in changes], ["lock"])
        self.assertGreater(sinr_db(symbols, receive(RUN.samples)[0]), 20)

    def test_the_offset_can_be_set(self):
        receiver = smccm.cdma_receiver(CODE, **RADIO)
        receiver.set_offset_cycles_per_sample(-0.2)
        self.assertEqual(receiver.offset_cycles_per_sample(), -0.2)
        samples = RUN.samples * np.exp(-0.4j * np.pi * np.arange(len(RUN.samples)))
        self.assertGreater(len(run_block(receiver, samples)[0].data()), 1990)

    def test_the_remover_passes_users_and_tags_unchanged(self):
        remover = smccm.jammer_remover(CODE, 2.5)
        (sink,) = run_block(remover, RUN.samples, tags=[tag(5000, "mine", 3)])
        np.testing.assert_array_equal(data_of(sink), RUN.samples)
        self.assertEqual(tags_of(sink), [(5000, "mine", 3)])
        self.assertEqual((remover.blanked_samples(), remover.jammed_samples()), (0, 0))

    def test_the_remover_takes_jammers_out_however_the_stream_is_cut(self):
        clean = crowd(600, 4).samples
        for fault in ("swept", "pulsed"):
            scenario = smccm.scenarios.with_fault(smccm.scenarios.static(4, 6), fault)
            jammed = smccm.simulate(scenario, 600).samples
            whole, cut = (
                data_of(run_block(smccm.jammer_remover(CODE), jammed, most_items=most)[0])
                for most in (10**7, 37)
            )
            np.testing.assert_array_equal(whole, cut)
            left, before = (np.mean(np.abs(x - clean)[1000:] ** 2) for x in (whole, jammed))
            self.assertLess(left, before / 30)


if __name__ == "__main__":
    gr_unittest.run(qa_real_air)
