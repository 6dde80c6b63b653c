# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a simulation's packets arrive, through each kind of receiver."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import smccm_python as core
from .._simulation import Simulation
from ..radio.packets import PacketDecoder
from ..radio.receiver import Decoded, Receiver

DESCRAMBLER_BITS = 23  # an error this long before a frame reaches it too
_PULSE_REACH_SAMPLES, _PULSE_PHASES = 10, 64


def receive(run: Simulation, users: int | None = None, **settings: Any) -> list[Decoded]:
    """With the codes of the first so many users, and nothing else of the truth."""
    scenario = run.scenario
    signal = {
        name: getattr(scenario, name)
        for name in ("samples_per_chip", "rolloff", "modulation", "antennas")
    }
    codes = [user.code for user in scenario.users[:users]]
    return Receiver(codes, **signal, **settings).process(run.samples, final=True)


def payloads_in(decoded: Decoded, modulation: str) -> list[bytes]:
    if len(decoded.symbols) < 2:
        return []
    samples_per_symbol = float(np.median(np.diff(decoded.first_samples)))
    packets = PacketDecoder(modulation, samples_per_symbol).process(decoded, final=True)
    return [packet.payload for packet in packets]


def delivered(run: Simulation, decoded: Sequence[Decoded]) -> list[bool]:
    """For each packet of those users."""
    got = [set(payloads_in(each, run.scenario.modulation)) for each in decoded]
    return [packet.payload in got[packet.user] for packet in run.packets if packet.user < len(got)]


def correlator_turns(run: Simulation, index: int) -> np.ndarray:
    """From each of a user's symbols to the next, by a RAKE that is told the timing, the channel and
    the carrier, faults in its frequency included. That needs neither phase nor gain."""
    scenario, user = run.scenario, run.scenario.users[index]
    rate, period, rolloff = scenario.samples_per_chip, len(user.code), scenario.rolloff
    if rolloff is None:
        raise ValueError("the correlator needs root-raised-cosine chips; set rolloff")
    symbols = np.arange(len(run.samples)) / (rate * period)
    stepped = symbols / scenario.step_interval_symbols % 2 >= 1
    carrier = user.carrier_cycles_per_symbol + scenario.carrier_ramp_cycles_per_symbol * symbols
    carrier += stepped * scenario.carrier_step_cycles_per_symbol
    samples = run.samples * np.exp(-2j * np.pi * np.cumsum(carrier) / (rate * period))

    chips = np.arange(len(run.symbols) * period + scenario.paths - 1)
    times = (chips + user.delay_chips) * rate / (1 + 1e-6 * user.clock_ppm)
    taps = np.arange(1 - _PULSE_REACH_SAMPLES, 1 + _PULSE_REACH_SAMPLES)
    t = (taps - np.arange(_PULSE_PHASES + 1)[:, None] / _PULSE_PHASES) / rate
    edges = sum(np.sinc(rolloff * t + q) * np.cos(np.pi * (t + q)) for q in (0.25, -0.25))
    pulses = (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges
    near = samples.take(np.floor(times).astype(int)[:, None] + taps, mode="clip")
    matched = np.einsum("ij,ij->i", near, pulses[np.round(times % 1 * _PULSE_PHASES).astype(int)])
    fingers = np.lib.stride_tricks.sliding_window_view(
        np.correlate(matched, user.code), scenario.paths
    )[::period]
    outputs = np.sum(fingers * run.channels[:, index].conj(), axis=1)
    return outputs[1:] * outputs[:-1].conj()


def delivered_by_correlator(run: Simulation) -> list[bool]:
    """A packet arrives if each turn that it depends on is the one sent."""
    bits = core.bits_per_symbol(run.scenario.modulation)
    right = []
    for user in range(len(run.scenario.users)):
        sent = run.symbols[1:, user] * run.symbols[:-1, user].conj()
        turns = correlator_turns(run, user)
        right.append((turns != 0) & (np.abs(np.angle(turns * sent.conj())) < np.pi / 2**bits))
    arrived = []
    for packet in run.packets:
        frame_bits = 8 * (len(packet.payload) + core.frame_overhead_bytes) + DESCRAMBLER_BITS
        end = packet.first_symbol + packet.symbols - 1
        arrived.append(bool(right[packet.user][end + frame_bits // -bits : end].all()))
    return arrived


def compare_receivers(run: Simulation) -> dict[str, list[bool]]:
    return {
        "Correlator": delivered_by_correlator(run),
        "Each code alone": delivered(run, receive(run)),
        "With cancellation": delivered(run, receive(run, cancel=True)),
    }
