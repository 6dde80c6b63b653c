# SPDX-License-Identifier: GPL-3.0-or-later
"""The ideal constrained filter's surroundings, in the directions in which a filter can move."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, special

from .._simulation import Simulation


class Modes(NamedTuple):
    """One entry for each eigenvector of Pi R Pi that is orthogonal to the signature."""

    mmse: float
    powers: np.ndarray  # the eigenvalues
    cold_errors: np.ndarray  # squared distance of a cold start from the ideal filter
    drifts: np.ndarray  # the diagonal of Q


def modes_of(run: Simulation, at: int) -> Modes:
    columns = run.signatures(at)[0]
    amplitude = np.linalg.norm(run.channels[at, 0])
    if abs(amplitude - 1) > 1e-3 or run.scenario.noise_power == 0:
        raise ValueError(
            "the theory needs noise and a wanted user of amplitude 1; "
            "use a finite ebn0_db, power_db=0 and, with fading, normalize_fading=True"
        )
    if run.scenario.modulation == "bpsk":
        raise ValueError("the theory needs circular interference, which bpsk is not; use qpsk")
    signature, others = columns[:, 0], columns[:, 1:]
    covariance = others @ others.conj().T + run.scenario.noise_power * np.eye(len(signature))
    whitened = np.linalg.solve(covariance, signature)
    mmse = 1 / np.vdot(signature, whitened).real
    taps = mmse * whitened

    across = linalg.null_space(signature.conj()[None, :])
    powers, vectors = np.linalg.eigh(across.conj().T @ covariance @ across)
    basis = (across @ vectors).conj()
    cold_taps = np.pad(np.array(run.code) / np.linalg.norm(run.code), (0, run.scenario.paths - 1))

    drifts = np.zeros_like(powers)
    if run.scenario.doppler_cycles_per_symbol > 0:
        # Differentiate R w = mmse p and p^H w = 1 along each way in which a path can move.
        steps = _channel_steps(run, at)
        moved = replace(run, channels=steps).signatures(np.arange(len(steps)))
        own, rest = moved[:, :, 0], moved[:, :, 1:]
        pull = mmse * own - rest @ (taps @ others.conj()) - (taps @ rest.conj()) @ others.T
        along = (own.conj() @ taps) / np.vdot(signature, signature)
        pull += np.outer(along, covariance @ signature)
        drifts = np.sum(np.abs(pull @ basis) ** 2, axis=0) / powers**2
    return Modes(float(mmse), powers, np.abs((cold_taps - taps) @ basis) ** 2, drifts)


def _channel_steps(run: Simulation, at: int) -> np.ndarray:
    """[step, user, path]: the RMS change in a symbol of each path's real and imaginary part."""
    scenario = run.scenario
    step_power = 2 * (1 - special.j0(2 * np.pi * scenario.doppler_cycles_per_symbol))
    steps = []
    for index, user in enumerate(scenario.users):
        channel = run.channels[at, index].astype(complex)
        if not channel.any():
            continue
        if len(user.channel):
            powers = np.abs([tap for tap in user.channel if tap]) ** 2
        else:
            powers = 10 ** (np.array(scenario.path_powers_db) / 10)
            powers /= powers.sum()
        scale = step_power / 2 * 10 ** (user.power_db / 10)
        if scenario.normalize_fading and len(powers) > 1:
            scale *= _mean_inverse_energy(tuple(powers / powers.sum()))
        direction = channel / np.linalg.norm(channel)
        for path, power in zip(np.flatnonzero(channel), powers, strict=True):
            for part in (1, 1j):
                step = np.zeros(run.channels.shape[1:], complex)
                step[index, path] = part * np.sqrt(scale * power)
                if scenario.normalize_fading:
                    step[index] -= direction * np.vdot(direction, step[index]).real
                steps.append(step)
    return np.array(steps)


@cache
def _mean_inverse_energy(powers: tuple[float, ...]) -> float:
    """E[1 / ||h||^2] for Rayleigh paths: holding the norm speeds a channel up by this much."""
    return integrate.quad(lambda t: 1 / np.prod(1 + t * np.array(powers)), 0, np.inf)[0]
