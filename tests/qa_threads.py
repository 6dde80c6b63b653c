# SPDX-License-Identifier: GPL-3.0-or-later
"""Setters, commands and getters from several threads while a block runs."""

import threading

import pmt
from gnuradio import blocks, gr, gr_unittest, smccm
from signals import CODE, noise, post, wait_until


class qa_threads(gr_unittest.TestCase):
    def start(self, block, width=1):
        graph = gr.top_block()
        graph.connect(
            smccm.cdma_source(smccm.scenarios.static(3)), block, blocks.null_sink(8 * width)
        )
        graph.start()
        self.addCleanup(graph.wait)
        self.addCleanup(graph.stop)

    def repeat_in_background(self, action):
        done = threading.Event()

        def repeat():
            while not done.is_set():
                action()

        thread = threading.Thread(target=repeat)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(done.set)

    def assert_no_command_is_lost(self, block, width=1):
        self.start(block, width)
        self.repeat_in_background(lambda: block.set_tau(0.5))
        for alpha in range(1, 61):
            post(block, "command", pmt.to_pmt({"alpha": alpha}))
            post(block, "command", pmt.to_pmt({"gamma": alpha}))  # handled after it
            wait_until(lambda alpha=alpha: block.gamma() == alpha)
            self.assertEqual(block.alpha(), alpha)

    def test_a_setter_erases_no_command_to_a_despreader(self):
        self.assert_no_command_is_lost(smccm.sm_ccm_rls_despreader(CODE))

    def test_nor_to_an_estimator(self):
        self.assert_no_command_is_lost(smccm.blind_channel_estimator(CODE), 6)

    def test_nor_to_a_tracker(self):
        self.assert_no_command_is_lost(smccm.pidb_bound_tracker(CODE))

    def test_nor_to_a_receiver(self):
        self.assert_no_command_is_lost(smccm.cdma_receiver(CODE)._receiver)

    def test_the_settings_of_one_command_change_together(self):
        block = smccm.sm_ccm_rls_despreader(CODE, alpha=0, tau=0)
        self.start(block)
        for value in range(1, 501):
            post(block, "command", pmt.to_pmt({"alpha": value, "tau": value}))
        seen = []
        wait_until(lambda: seen.extend(block.settings() for _ in range(99)) or seen[-1].tau == 500)
        self.assertEqual([each.alpha for each in seen], [each.tau for each in seen])

    def test_the_array_calls_answer_while_they_are_busy(self):
        for target in (smccm.Receiver(CODE), smccm.Despreader(CODE)):
            target.process(noise(20_000))
            before, answers = target.status(), []
            asking = threading.Thread(target=lambda t=target, a=answers: a.append(t.status()))
            with target._lock:  # as process() holds it
                asking.start()
                asking.join(60)
                self.assertEqual(answers, [before])

    def test_the_packet_queue_is_capped_in_bytes(self):
        transmitter = smccm.cdma_transmitter(CODE)
        for _ in range(1024):
            transmitter.send(bytes(65_535))
        with self.assertRaisesRegex(ValueError, "64 MiB"):
            transmitter.send(bytes(65_535))
        transmitter.send(bytes(1024))
        self.assertEqual(transmitter.waiting(), 1025)


if __name__ == "__main__":
    gr_unittest.run(qa_threads)
