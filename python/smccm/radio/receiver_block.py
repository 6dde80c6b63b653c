# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver as a hier block."""

from typing import Any

from gnuradio import blocks, digital, gr

from .. import smccm_python as core
from . import differential
from .receiver import Codes, as_codes, receiver_settings


class cdma_receiver(gr.hier_block2):
    """A radio's samples in; soft symbols or bits out, on one optional port for each code.

    Packets from a `cdma_transmitter` leave on the message port `packets`, and lock, unlock and
    status reports on `status`. `command` takes live settings. Keywords are settings.
    """

    def __init__(self, codes: Codes, *, output: str = "symbols", **settings: Any) -> None:
        if output not in ("symbols", "bits"):
            raise ValueError(f"there is no output '{output}'; choose symbols or bits")
        chosen_codes = as_codes(codes)
        chosen = receiver_settings(chosen_codes, settings)
        receiver = core.blind_receiver(chosen_codes, chosen)
        item_bytes = gr.sizeof_gr_complex if output == "symbols" else gr.sizeof_char
        super().__init__(
            "cdma_receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            # A hier block needs a fixed count, but any of these may be left unconnected.
            gr.io_signature(len(chosen_codes), len(chosen_codes), item_bytes),
        )
        self._receiver = receiver
        self.message_port_register_hier_in("command")
        self.message_port_register_hier_out("packets")
        self.message_port_register_hier_out("status")
        self.connect(self, receiver)
        self.msg_connect(self, "command", receiver, "command")
        self.msg_connect(receiver, "status", self, "status")

        for code in range(len(chosen_codes)):
            to_bits = _differential_decoder(chosen.despreader.modulation)
            deframer = core.packet_deframer()
            self.connect((receiver, code), *to_bits, deframer)
            self.msg_connect(deframer, "packets", self, "packets")
            self.connect((receiver, code) if output == "symbols" else to_bits[-1], (self, code))

    def status(self, code: int = 0) -> core.ReceiverStatus:
        return self._receiver.status(code)

    def reset(self) -> None:
        """Drops every lock and searches again."""
        self._receiver.reset()

    def update_rate(self) -> float | None:
        return self._receiver.update_rate()

    def set_update_rate(self, update_rate: float | None) -> None:
        self._receiver.set_update_rate(update_rate)


def _differential_decoder(modulation: str) -> list[gr.basic_block]:
    points = differential.points(modulation).tolist()
    constellation = digital.constellation_calcdist(points, [], len(points), 1)
    return [
        digital.constellation_decoder_cb(constellation.base()),
        digital.diff_decoder_bb(len(points)),
        digital.map_bb(differential.gray_codes(modulation).tolist()),
        blocks.unpack_k_bits_bb(differential.bits_per_symbol(modulation)),
    ]
