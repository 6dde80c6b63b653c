# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter as a hier block."""

import zlib
from collections.abc import Sequence

import numpy as np
from gnuradio import filter as filters
from gnuradio import gr

from .. import smccm_python as core
from .receiver import receiver_settings

_PULSE_CHIPS = 12
_RESAMPLER_PHASES = 32
_SHORT_BUFFER_ITEMS = 4096


class cdma_transmitter(gr.hier_block2):
    """PDUs on the message port `packets` to a spread, pulse-shaped signal.

    It sends without pause, with random filler between packets, so that receivers stay locked.

    code: one period of the spreading code.
    samples_per_chip: the sample rate over the chip rate, whole or not.
    rolloff: of root-raised-cosine chips, 0.01 to 1; None for rectangular ones.
    modulation: 'bpsk', 'qpsk' or '8psk'.
    amplitude: the signal's root mean square.
    """

    def __init__(
        self,
        code: Sequence[float],
        *,
        samples_per_chip: float = 1.0,
        rolloff: float | None = None,
        modulation: str = "qpsk",
        amplitude: float = 0.5,
    ) -> None:
        shared = {
            "samples_per_chip": samples_per_chip,
            "rolloff": rolloff,
            "modulation": modulation,
        }
        core.validate([code], receiver_settings([code], shared))
        if not 0 < amplitude < 1e15:
            raise ValueError(f"amplitude is {amplitude}; set it above 0 (radios clip at 1)")
        super().__init__(
            "cdma_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        chips = np.asarray(code, np.float32)
        bits = core.bits_per_symbol(modulation)
        seed = zlib.crc32(chips.tobytes())
        padding_symbols = max(512, 12 * len(chips)) if len(chips) < 200 else 256  # time to lock
        self._framer = core.packet_framer(seed, padding_symbols * bits)
        encoder = [self._framer, core.symbol_encoder(modulation, seed)]
        for block in encoder:  # filler waiting in these buffers delays the next packet
            block.set_max_output_buffer(_SHORT_BUFFER_ITEMS)
        chips = chips * amplitude / np.sqrt(np.mean(chips**2))
        spreader = filters.interp_fir_filter_ccf(len(chips), chips.tolist())
        self.connect(*encoder, spreader, *_pulse_shaper(samples_per_chip, rolloff), self)
        self.message_port_register_hier_in("packets")
        self.msg_connect(self, "packets", self._framer, "packets")

    def send(self, payload: bytes) -> None:
        """Queues a packet, as a PDU would. Raises ValueError if 65,536 or 64 MiB are waiting.

        payload: at most 65,535 bytes.
        """
        self._framer.send(bytes(payload))

    def waiting(self) -> int:
        """How many packets are queued."""
        return self._framer.waiting()

    def finish(self) -> None:
        """Ends the stream after the queued packets."""
        self._framer.finish()


def _pulse_shaper(samples_per_chip: float, rolloff: float | None) -> list[gr.basic_block]:
    if samples_per_chip == 1:
        return []
    whole = samples_per_chip == int(samples_per_chip)
    phases = int(samples_per_chip) if whole else _RESAMPLER_PHASES
    taps = [1.0] * phases
    if rolloff is not None:
        taps = filters.firdes.root_raised_cosine(
            phases, phases, 1, rolloff, _PULSE_CHIPS * phases + 1
        )
    if whole:
        return [filters.interp_fir_filter_ccf(phases, taps)]
    return [filters.pfb_arb_resampler_ccf(samples_per_chip, taps, phases)]
