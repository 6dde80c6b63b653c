# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, smccm
from gnuradio.smccm.radio.differential import DifferentialDecoder
from signals import CODE, RADIO, data_of, messages_of, noise, post, radio, run_block, tag, tags_of

PAYLOADS = [b"", b"\x00" * 600, b"hello", bytes(range(256))]


def transmit(code, payloads, **settings):
    transmitter = smccm.cdma_transmitter(code, **settings)
    for payload in payloads:
        transmitter.send(payload)
    transmitter.finish()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    graph.run()
    return data_of(sink).astype(np.complex64)


def receive(samples, codes=CODE, **settings):
    (sink,) = run_block(smccm.cdma_receiver(codes, **settings), samples, 0, messages=["packets"])
    return [(metadata, bytes(payload)) for metadata, payload in messages_of(sink)]


class qa_link_blocks(gr_unittest.TestCase):
    def test_packets_pass_in_every_mode(self):
        for modulation, rate, rolloff in (
            ("qpsk", 1, None),
            ("bpsk", 2.5, 0.35),
            ("8psk", 4, 0.2),
            ("qpsk", 3.3, None),
        ):
            settings = {"modulation": modulation, "samples_per_chip": rate, "rolloff": rolloff}
            samples = transmit(CODE, PAYLOADS, amplitude=0.3, **settings)
            self.assertAlmostEqual(np.sqrt(np.mean(np.abs(samples) ** 2)), 0.3, delta=0.02)
            turn = np.exp(2j * np.pi * 0.3 / (31 * rate) * np.arange(len(samples)))
            packets = receive(samples * turn + noise(len(samples), power=0.01), **settings)
            self.assertEqual([payload for _, payload in packets], PAYLOADS)
            metadata = packets[-1][0]
            self.assertAlmostEqual(metadata["carrier_cycles_per_symbol"], 0.3, 2)
            self.assertGreater(metadata["sinr_db"], 20)
            self.assertEqual((len(metadata["channel"]), metadata["update_rate"] > 0), (6, True))

    def test_two_users_who_send_the_same_bytes_are_kept_apart(self):
        codes = [CODE, smccm.codes.gold(5, 12)]
        # GNU Radio's resampler may keep back the last few samples of the closing filler.
        weak, strong = (transmit(code, PAYLOADS, **RADIO)[:360_000] for code in codes)
        packets = receive(weak + 5.6 * strong + noise(len(weak), power=0.1), codes, **RADIO)
        for code in (0, 1):
            self.assertEqual([data for meta, data in packets if meta["code"] == code], PAYLOADS)

    def test_a_damaged_packet_is_dropped_and_the_next_arrives(self):
        samples = transmit(CODE, PAYLOADS)
        samples[31 * 1500 : 31 * 1501] *= -1
        self.assertEqual([data for _, data in receive(samples)], [PAYLOADS[0], *PAYLOADS[2:]])

    def test_pdus_are_sent_and_malformed_ones_ignored(self):
        transmitter = smccm.cdma_transmitter(CODE)
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(transmitter, sink)
        for payload in (
            "text",
            np.ones(3, np.float32),
            np.zeros(70_000, np.uint8),
            np.uint8([7, 8]),
        ):
            post(transmitter._framer, "packets", pmt.cons(pmt.PMT_NIL, pmt.to_pmt(payload)))
        transmitter.finish()
        graph.run()
        self.assertEqual([data for _, data in receive(data_of(sink))], [b"\x07\x08"])

    def test_symbols_and_bits_are_those_of_the_array_call(self):
        samples = radio(700).samples
        expected = smccm.Receiver(CODE, **RADIO).process(samples, final=True)[0].symbols
        (symbols,) = run_block(smccm.cdma_receiver(CODE, **RADIO), samples)
        (bits,) = run_block(smccm.cdma_receiver(CODE, output="bits", **RADIO), samples)
        np.testing.assert_array_equal(data_of(symbols), expected)
        np.testing.assert_array_equal(data_of(bits), DifferentialDecoder("qpsk").process(expected))

    def test_lost_samples_give_messages_and_tags(self):
        samples = np.delete(radio(2000).samples, np.s_[70_000:70_040])
        for tags in ([], [tag(at, key) for at in (0, 70_000) for key in ("rx_rate", "rx_freq")]):
            receiver = smccm.cdma_receiver(CODE, **RADIO)
            symbols, reports = run_block(receiver, samples, tags=tags, messages=["status"])
            changes = [each for each in messages_of(reports) if each["event"] != "status"]
            self.assertEqual([each["event"] for each in changes], ["lock", "unlock", "lock"])
            self.assertEqual(
                [(at, key) for at, key, _ in tags_of(symbols) if key.endswith("lock")],
                [(each["symbol"], each["event"]) for each in changes],
            )
            self.assertLess(abs(changes[1]["sample"] - 70_000), 78 if tags else 78 * 100)

    def test_a_second_run_decodes_again(self):
        samples = radio(500).samples
        graph = gr.top_block()
        source, sink = blocks.vector_source_c(samples), blocks.vector_sink_c()
        graph.connect(source, smccm.cdma_receiver(CODE, **RADIO), sink)
        graph.run()
        once = sink.data()
        source.rewind()
        graph.run()
        self.assertGreater(len(once), 495)
        self.assertEqual(sink.data(), once + once)


if __name__ == "__main__":
    gr_unittest.run(qa_link_blocks)
