# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals, flowgraphs and measures that the tests share."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr, smccm
from gnuradio.smccm._measures import sinr_db as sinr_db

CODE = smccm.codes.gold(5, 7)
N = len(CODE)
RADIO = {"samples_per_chip": 2.5, "rolloff": 0.35}


def crowd(symbols=1500, users=6, interferer_db=6, **fields):
    return smccm.simulate(smccm.scenarios.static(users, interferer_db, **fields), symbols)


def radio(symbols=1500, **fields):
    return smccm.simulate(smccm.scenarios.radio(**fields), symbols)


def without_wanted_user(run):
    others = run.scenario.replace(users=run.scenario.users[1:])
    return smccm.simulate(others, len(run.symbols)).samples


def noise(count, seed=0, power=1.0):
    values = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return values.view(np.complex64) * np.float32(np.sqrt(power / 2))


def channel_error(estimate, truth):
    """The share of an estimate that is not along the truth."""
    estimate, truth = (np.asarray(h, complex) / np.linalg.norm(h) for h in (estimate, truth))
    return 1 - abs(np.vdot(estimate, truth)) ** 2


def sent_for(run, first_samples):
    """The wanted user's symbols that start at these samples."""
    user = run.scenario.users[0]
    chips = first_samples / run.scenario.samples_per_chip * (1 + 1e-6 * user.clock_ppm)
    index = np.round((chips - user.delay_chips) / len(user.code)).astype(int)
    return run.symbols[np.clip(index, 0, len(run.symbols) - 1), 0]


def tag(offset, key, value=0):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), pmt.to_pmt(value)
    return made


def tags_of(sink):
    return [(each.offset, str(each.key), pmt.to_python(each.value)) for each in sink.tags()]


def sink_for(block, port):
    size = block.output_signature().sizeof_stream_item(port)
    if size >= gr.sizeof_gr_complex:
        return blocks.vector_sink_c(size // gr.sizeof_gr_complex)
    return blocks.vector_sink_b() if size == 1 else blocks.vector_sink_f()


def run_block(block, samples, outputs=1, tags=(), most_items=10**7, messages=(), inputs=()):
    """Runs a block on a finite stream. Returns its sinks, then one for each message port named."""
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, 1, list(tags)), block)
    for port, rows in enumerate(inputs, 1):
        graph.connect(blocks.vector_source_c(rows.ravel(), False, rows.shape[1]), (block, port))
    sinks = [sink_for(block, port) for port in range(outputs)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    for port in messages:
        sinks.append(blocks.message_debug())
        graph.msg_connect(block, port, sinks[-1], "store")
    graph.run(most_items)
    return sinks


def data_of(sink, width=None):
    values = np.array(sink.data())
    return values if width is None else values.reshape(-1, width)


def messages_of(sink):
    return [pmt.to_python(sink.get_message(index)) for index in range(sink.num_messages())]


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
