# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, smccm
from signals import (
    CODE,
    N,
    channel_error,
    crowd,
    data_of,
    messages_of,
    post,
    run_block,
    sinr_db,
    wait_until,
)

RUN = crowd(2100)


class qa_despreaders(gr_unittest.TestCase):
    def endless(self, block):
        graph = gr.top_block()
        graph.connect(smccm.cdma_source(RUN.scenario), block, blocks.null_sink(8))
        graph.start()
        self.addCleanup(graph.wait)
        self.addCleanup(graph.stop)
        wait_until(lambda: block.status().locked)

    def run_on(self, block, symbols):
        target = block.status().symbols + symbols
        wait_until(lambda: block.status().symbols > target)

    def test_the_code_alone_is_enough_and_output_i_is_symbol_i(self):
        for make in (smccm.sm_ccm_rls_despreader, smccm.sm_ccm_sg_despreader):
            block = make(CODE)
            symbols = data_of(run_block(block, RUN.samples)[0])
            self.assertEqual((len(symbols), block.decimation()), (2100, N))
            self.assertGreater(sinr_db(symbols[200:-1], RUN.symbols[200:-1, 0]), 15)

    def test_the_outputs_are_those_of_the_array_call(self):
        sinks = run_block(smccm.sm_ccm_rls_despreader(CODE), RUN.samples, 5)
        trace = smccm.Despreader(CODE).trace(RUN.samples, final=True)
        for sink, expected in zip(sinks, trace, strict=True):
            np.testing.assert_array_equal(data_of(sink), expected.ravel())
        window = RUN.samples[900 * N : 901 * N + 5]
        self.assertComplexAlmostEqual(np.vdot(trace.taps[900], window), trace.symbols[900], 4)

    def test_a_channel_by_stream(self):
        truth = RUN.channels[:, 0]
        sinks = run_block(smccm.sm_ccm_sg_despreader(CODE), RUN.samples, 5, inputs=[truth])
        self.assertLess(channel_error(data_of(sinks[4], 6)[-1], truth[-1]), 1e-6)

    def test_status_messages(self):
        block = smccm.sm_ccm_rls_despreader(CODE)
        symbols, flags, reports = run_block(block, RUN.samples, 2, messages=["status"])
        first, last = messages_of(reports)
        self.assertEqual((first["symbols"], last["symbols"], last["locked"]), (1024, 2048, True))
        true_db = sinr_db(data_of(symbols)[1700:2048], RUN.symbols[1700:2048, 0])
        self.assertAlmostEqual(last["sinr_db"], true_db, delta=1)
        self.assertAlmostEqual(first["update_rate"], data_of(flags)[:1024].mean(), delta=0.01)

    def test_freeze_and_reset(self):
        block = smccm.sm_ccm_rls_despreader(CODE)
        self.endless(block)
        block.set_frozen(True)
        taps, updates = block.taps(), block.status().updates
        self.run_on(block, 2000)
        self.assertEqual((block.taps(), block.status().updates), (taps, updates))
        block.reset()
        self.run_on(block, 2000)
        self.assertEqual((block.status().locked, block.status().updates), (False, 0))
        post(block, "command", pmt.to_pmt({"frozen": False}))
        wait_until(lambda: block.status().locked)

    def test_setters_and_commands_act_while_running(self):
        block = smccm.sm_ccm_sg_despreader(CODE)
        self.endless(block)
        block.set_update_rate(0.5)
        self.run_on(block, 8000)
        self.assertAlmostEqual(block.status().update_rate, 0.5, delta=0.05)
        post(block, "command", pmt.to_pmt({"bound": "pdb", "alpha": 3, "update_rate": None}))
        wait_until(lambda: (block.bound(), block.alpha(), block.update_rate()) == ("pdb", 3, None))
        post(block, "bound", pmt.from_double(0.4))
        wait_until(lambda: abs(block.status().bound - 0.4) < 1e-6)
        self.assertRaises(ValueError, block.set_gamma, -1)
        self.assertEqual(block.gamma(), 0.4)

    def test_malformed_messages_change_nothing(self):
        block = smccm.sm_ccm_rls_despreader(CODE)
        self.endless(block)
        before = block.settings()
        values = ["text", 1j, [1, 2], np.ones(3), {"gamma": "x"}, {"gamma": np.nan}, {"paths": 2}]
        for message in [*map(pmt.to_pmt, values), pmt.PMT_NIL, pmt.cons(pmt.PMT_T, pmt.PMT_NIL)]:
            post(block, "command", message)
            post(block, "bound", message)
        post(block, "command", pmt.cons(pmt.intern("tau"), pmt.from_long(2)))
        wait_until(lambda: block.tau() == 2)
        self.run_on(block, 20_000)
        self.assertEqual(block.settings(), before.replace(tau=2))
        self.assertTrue(block.status().locked)

    def test_setters_from_several_threads(self):
        block = smccm.sm_ccm_rls_despreader(CODE)
        self.endless(block)

        def meddle():
            for step in range(200):
                block.set_bound(["none", "pidb", "fixed", "budget"][step % 4])
                block.set_frozen(step % 3 == 0)
                if step % 50 == 0:
                    block.reset()

        threads = [threading.Thread(target=meddle) for _ in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        wait_until(lambda: block.status().locked and block.status().sinr_db > 15)


if __name__ == "__main__":
    gr_unittest.run(qa_despreaders)
