# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter as a hier block."""

from collections.abc import Sequence

from gnuradio import gr

from .. import smccm_python as core


class cdma_transmitter(gr.hier_block2):
    """PDUs on the message port `packets` to a spread, pulse-shaped signal.

    code: one period of the spreading code.
    samples_per_chip: the sample rate over the chip rate, whole or not.
    rolloff: of root-raised-cosine chips, 0.01 to 1; None for rectangular ones.
    modulation: 'bpsk', 'qpsk' or '8psk'.
    amplitude: the signal's root mean square.
    fec: 'none', or 'convolutional' for frames with error correction. Receivers take both.
    burst: send only while there are packets, in bursts tagged `packet_len`, `tx_sob` and `tx_eob`.
        Otherwise random filler between packets keeps receivers locked.
    """

    def __init__(
        self,
        code: Sequence[float],
        *,
        samples_per_chip: float = 1.0,
        rolloff: float | None = None,
        modulation: str = "qpsk",
        amplitude: float = 0.5,
        fec: str | None = "none",
        burst: bool = False,
    ) -> None:
        settings = core.TransmitterSettings(
            samples_per_chip=samples_per_chip,
            rolloff=rolloff,
            modulation=modulation,
            amplitude=amplitude,
            fec=fec or "none",
            burst=burst,
        )
        framer = core.packet_transmitter(code, settings)
        super().__init__(
            "cdma_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self._framer = framer
        self.connect(framer, self)
        self.message_port_register_hier_in("packets")
        self.msg_connect(self, "packets", framer, "packets")

    def send(self, payload: bytes) -> None:
        """Queues a packet, as a PDU would. Raises ValueError if 65,536 or 64 MiB are waiting.

        payload: at most 65,535 bytes.
        """
        self._framer.send(bytes(payload))

    def waiting(self) -> int:
        """How many packets have not yet left the output whole."""
        return self._framer.waiting()

    def finish(self) -> None:
        """Ends the stream after the queued packets. The next run begins a new one."""
        self._framer.finish()
