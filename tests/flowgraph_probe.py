# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled GRC flowgraph by its own main(), and records what comes out of its blocks.

usage: flowgraph_probe.py SCRIPT PLAN [the flowgraph's options]

PLAN is JSON: a list of steps. A step calls the setters in "set", then waits for the further items
in "wait", such as {"receiver:packets": 3, "source:0": 1000}. probe.pickle gets each step's items,
and probe.started appears once the flowgraph runs.
"""

import importlib
import json
import os
import pickle
import sys
import threading
import time
import traceback
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr


class StreamProbe:
    def __init__(self, flowgraph, block, port):
        item_bytes = block.output_signature().sizeof_stream_item(port)
        self._sink = blocks.vector_sink_b(item_bytes)
        flowgraph.connect((block, port), self._sink)

    def count(self):
        return self._sink.nitems_read(0)

    def items(self, first, last):
        """As bytes, since a port does not tell its type."""
        size = self._sink.input_signature().sizeof_stream_item(0)
        return SimpleNamespace(
            data=np.frombuffer(bytes(self._sink.data()[first * size : last * size]), np.uint8),
            tag_keys={str(tag.key) for tag in self._sink.tags() if first <= tag.offset < last},
        )


class MessageProbe:
    def __init__(self, flowgraph, block, port):
        self._sink = blocks.message_debug()
        flowgraph.msg_connect(block, port, self._sink, "store")

    def count(self):
        return self._sink.num_messages()

    def items(self, first, last):
        return [pmt.to_python(self._sink.get_message(index)) for index in range(first, last)]


def follow(flowgraph, probes, plan):
    spans, counts = [], dict.fromkeys(probes, 0)
    for step in plan:
        for name, value in step.get("set", {}).items():
            getattr(flowgraph, f"set_{name}")(value)
        while any(
            probes[name].count() < counts[name] + more for name, more in step["wait"].items()
        ):
            time.sleep(0.02)
        before, counts = counts, {name: probe.count() for name, probe in probes.items()}
        spans.append({name: (before[name], counts[name]) for name in probes})
    flowgraph.stop()
    steps = [{name: probes[name].items(*span[name]) for name in probes} for span in spans]
    Path("probe.pickle").write_bytes(pickle.dumps(steps))


def follow_and_exit(*arguments):
    try:
        follow(*arguments)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    sys.stdout.flush()
    os._exit(0)


def main():
    script, plan = Path(sys.argv.pop(1)), json.loads(sys.argv.pop(1))
    sys.path.insert(0, str(script.parent))
    module = importlib.import_module(script.stem)

    class Probed(getattr(module, script.stem)):
        def start(self, *arguments):
            probes = {}
            for name in {name for step in plan for name in step["wait"]}:
                block, port = name.split(":")
                kind, port = (StreamProbe, int(port)) if port.isdigit() else (MessageProbe, port)
                probes[name] = kind(self, getattr(self, block), port)
            gr.top_block.start(self, *arguments)
            Path("probe.started").touch()
            threading.Thread(target=follow_and_exit, args=(self, probes, plan)).start()

    module.main(Probed)


if __name__ == "__main__":
    main()
