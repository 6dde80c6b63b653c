# SPDX-License-Identifier: GPL-3.0-or-later
"""When the transmitter's packets leave: bursts, delay, and runs after the first."""

import time

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, gr_unittest, pdu, smccm
from signals import CODE, RADIO, N, data_of, messages_of, run_block, tags_of, wait_until

MODES = [
    {"fec": fec, "burst": burst} for fec in ("none", "convolutional") for burst in (False, True)
]


class gate(gr.sync_block):
    """Takes only as many samples as it is allowed."""

    def __init__(self):
        super().__init__("gate", [np.complex64], None)
        self.allowed = 0
        self.pieces = [np.zeros(0, np.complex64)]
        self.taken = 0

    def work(self, input_items, _output_items):
        self.pieces.append(input_items[0][: max(0, self.allowed - self.taken)].copy())
        self.taken += len(self.pieces[-1])
        time.sleep(0 if len(self.pieces[-1]) else 0.001)
        return len(self.pieces[-1])

    def let(self, samples):
        self.allowed += samples
        wait_until(lambda: self.nitems_read(0) == self.allowed)


def connected(sink, code=CODE, **settings):
    transmitter, graph = smccm.cdma_transmitter(code, **settings), gr.top_block()
    graph.connect(transmitter, sink)
    return transmitter, graph


def packets_in(samples, code=CODE, **settings):
    (sink,) = run_block(smccm.cdma_receiver(code, **settings), samples, 0, messages=["packets"])
    return [bytes(payload) for _, payload in messages_of(sink)]


class qa_transmitter(gr_unittest.TestCase):
    def test_bursts_are_short_ramped_and_tagged_end_to_end(self):
        sink = blocks.vector_sink_c()
        transmitter, graph = connected(sink, burst=True, **RADIO)
        graph.start(100)
        payloads = [b"", b"four", bytes(20)]
        for count, payload in enumerate(payloads, 1):
            transmitter.send(payload)
            wait_until(lambda count=count: len(sink.tags()) == 3 * count)
        wait_until(lambda: transmitter.waiting() == 0)
        transmitter.finish()
        graph.wait()

        samples, first, expected = data_of(sink), 0, []
        lengths = [value for _, key, value in tags_of(sink) if key == "packet_len"]
        for payload, length in zip(payloads, lengths, strict=True):
            self.assertLessEqual(length / (2.5 * N), 64 + 4 * (len(payload) + 12))
            on = np.abs(samples[first : first + length])
            ends = np.flatnonzero(on > 1e-3)[[0, -1]]
            self.assertLess(max(on[: ends[0] + 30].max(), on[ends[1] - 30 :].max()), 0.2)
            self.assertEqual(packets_in(samples[first : first + length], **RADIO), [payload])
            expected += [(first, "packet_len", length), (first, "tx_sob", True)]
            first += length
            expected.append((first - 1, "tx_eob", True))
        self.assertEqual((sorted(tags_of(sink)), len(samples)), (expected, first))
        self.assertEqual(packets_in(samples, **RADIO), payloads)

    def test_a_packet_leaves_within_500_symbols_and_is_counted_until_then(self):
        for name, earlier_symbols in (
            ("gold31:7", 0),
            ("gold31:7", 2000),
            ("barker11", 2000),
            ("gps:1", 300),
        ):
            code, sink = smccm.codes.load(name), gate()
            transmitter, graph = connected(sink, code)
            graph.start()
            sink.let(earlier_symbols * len(code))
            transmitter.send(b"late")
            sink.let(60 * len(code))  # less than its frame
            self.assertEqual(transmitter.waiting(), 1)
            sink.let((500 + 4) * len(code))
            wait_until(lambda transmitter=transmitter: transmitter.waiting() == 0)
            graph.stop()
            graph.wait()
            self.assertEqual(packets_in(np.concatenate(sink.pieces), code), [b"late"])

    def test_it_works_again_after_finish(self):
        for mode in MODES:
            sink = blocks.vector_sink_c()
            transmitter, graph = connected(sink, **mode)
            for payload in (b"first", b"second"):
                sink.reset()
                transmitter.send(payload)
                transmitter.finish()
                graph.run()
                self.assertEqual((packets_in(data_of(sink)), transmitter.waiting()), ([payload], 0))

    def test_a_packet_that_a_restart_or_a_lock_cuts_still_arrives_once(self):
        payloads = [bytes([n]) * 200 for n in range(3)]
        for mode in MODES:
            for how in ("restart", "lock", "reconnect"):
                sinks = [gate(), gate()]
                transmitter, graph = connected(sinks[0], **mode)
                for payload in payloads:
                    transmitter.send(payload)
                graph.start()
                into_second_frame = 1100 if mode["fec"] == "none" else 2400
                sinks[0].let(N * (into_second_frame + (44 if mode["burst"] else 480)))
                if how == "restart":
                    graph.stop()
                    graph.wait()
                    graph.start()
                else:
                    graph.lock()
                    if how == "reconnect":
                        graph.disconnect(transmitter, sinks[0])
                        graph.connect(transmitter, sinks[1])
                    graph.unlock()
                sinks[0].allowed = sinks[1].allowed = 10**9
                transmitter.finish()
                graph.wait()
                samples = np.concatenate(sinks[0].pieces + sinks[1].pieces)
                self.assertEqual(packets_in(samples), payloads, (mode, how))

    def test_it_ends_after_the_last_pdu_of_a_source_that_ends(self):
        data = np.arange(200, dtype=np.uint8)
        for mode in MODES:
            sink = blocks.vector_sink_c()
            transmitter, graph = connected(sink, **mode)
            to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
            cutter = blocks.stream_to_tagged_stream(1, 1, 20, "packet_len")
            graph.connect(blocks.vector_source_b(data), cutter, to_pdus)
            graph.msg_connect(to_pdus, "pdus", transmitter, "packets")
            graph.run()
            self.assertEqual(b"".join(packets_in(data_of(sink))), data.tobytes())

    def test_the_bit_level_blocks_pass_packets_in_a_second_run_too(self):
        framer, deframer = (
            smccm.smccm_python.packet_framer(1, 64),
            smccm.smccm_python.packet_deframer(),
        )
        graph, sink = gr.top_block(), blocks.message_debug()
        graph.connect(framer, digital.scrambler_bb(0x21, 1, 22), deframer)
        graph.msg_connect(deframer, "packets", sink, "store")
        for payload in (b"first", b"second"):
            framer.send(payload)
            framer.finish()
            graph.run()
            self.assertEqual(
                bytes(pmt.to_python(sink.get_message(sink.num_messages() - 1))[1]), payload
            )


if __name__ == "__main__":
    gr_unittest.run(qa_transmitter)
