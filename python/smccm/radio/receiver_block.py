# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver as a hier block."""

from typing import Any

from gnuradio import blocks, gr

from .. import smccm_python as core
from .._help import with_receiver_settings
from .lookalikes import warn_of_lookalikes
from .receiver import Codes, as_codes, receiver_settings


@with_receiver_settings
class cdma_receiver(gr.hier_block2):
    """Samples in for each antenna; soft symbols or bits out, on an optional port for each code.

    Packets from a `cdma_transmitter` leave on the message port `packets`, and lock, unlock and
    status reports on `status`. `command` takes live settings.

    codes: one spreading code, or a list of them.
    output: 'symbols', or 'bits' for differentially decoded ones, one a byte.
    """

    def __init__(self, codes: Codes, *, output: str = "symbols", **settings: Any) -> None:
        if output not in ("symbols", "bits"):
            raise ValueError(f"there is no output '{output}'; choose symbols or bits")
        chosen_codes = as_codes(codes)
        chosen = receiver_settings(chosen_codes, settings)
        receiver = core.blind_receiver(chosen_codes, chosen)
        warn_of_lookalikes(chosen_codes, settings)
        item_bytes = gr.sizeof_gr_complex if output == "symbols" else gr.sizeof_char
        antennas = chosen.despreader.antennas
        super().__init__(
            "cdma_receiver",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            # A hier block needs a fixed count, but any of these may be left unconnected.
            gr.io_signature(len(chosen_codes), len(chosen_codes), item_bytes),
        )
        self._receiver = receiver
        self.message_port_register_hier_in("command")
        self.message_port_register_hier_out("packets")
        self.message_port_register_hier_out("status")
        for antenna in range(antennas):
            self.connect((self, antenna), (receiver, antenna))
        self.msg_connect(self, "command", receiver, "command")
        self.msg_connect(receiver, "status", self, "status")
        self.msg_connect(receiver, "packets", self, "packets")

        for code in range(len(chosen_codes)):
            port: Any = (receiver, code)
            if output == "bits":
                port = core.symbol_decoder(chosen.despreader.modulation)
                self.connect((receiver, code), port)
            self.connect(port, (self, code))
            self.connect(port, blocks.null_sink(item_bytes))  # should that port stay unconnected

    def status(self, code: int = 0) -> core.ReceiverStatus:
        """Counts and estimates. It answers at once, even during a search.

        code: an index into the codes given.
        """
        return self._receiver.status(code)

    def reset(self) -> None:
        """Drops every lock and searches again."""
        self._receiver.reset()

    def update_rate(self) -> float | None:
        """The share of symbols that may update the first code's filter; None if it varies."""
        return self._receiver.update_rate()

    def set_update_rate(self, update_rate: float | None) -> None:
        """update_rate: the share of symbols that may update a filter, or None for the default."""
        self._receiver.set_update_rate(update_rate)

    def offset_cycles_per_sample(self) -> float:
        """Where the signal lies in the band: its frequency over the sample rate."""
        return self._receiver.offset_cycles_per_sample()

    def set_offset_cycles_per_sample(self, offset: float) -> None:
        """offset: the signal's frequency over the sample rate, from -0.5 to 0.5."""
        self._receiver.set_offset_cycles_per_sample(offset)

    def search_budget(self) -> float:
        """How much work the search may do, as a multiple of the usual."""
        return self._receiver.search_budget()

    def set_search_budget(self, budget: float) -> None:
        """budget: a multiple of the usual work; 0 stops the search, and leaves locks alone."""
        self._receiver.set_search_budget(budget)

    def remove_jammers(self) -> bool:
        """Whether pulses and narrowband signals are taken out."""
        return self._receiver.remove_jammers()

    def set_remove_jammers(self, remove: bool) -> None:
        """remove: whether to take pulses and narrowband signals out."""
        self._receiver.set_remove_jammers(remove)
