# SPDX-License-Identifier: GPL-3.0-or-later
"""The algorithms of de Lamare and Diniz's "Blind Adaptive Interference Suppression Based on
Set-Membership Constrained Constant-Modulus Algorithms with Time-Varying Bounds", in its letters.

    r   a window of M = N + L - 1 chips    C      the code of N chips at each of L delays, M x L
    w   the filter, and z = w^H r          h      the channel, and p = C h the user's signature
    e   the error |z|^2 - 1                nu     the constraint: w^H p = nu
    Pi  the projection away from p         gamma  the bound that |e| must exceed for an update
    R   the weighted sum of |z|^2 r r^H    P      its inverse
    d   the weighted sum of z* r           mu, lambda  a step's size, and a window's weight

`receive`, at the end, puts the parts together, and the reference blocks call the same functions.
docs/equations.md gives the reason for each departure from the paper's text.

    run = smccm.simulate(smccm.scenarios.static(6), 1000)
    z, updated = paper.receive(run.samples, run.code, run.scenario.noise_power, bound="pidb")
"""

import math
from collections.abc import Sequence

import numpy as np


def constraint_matrix(code: Sequence[float], paths: int) -> np.ndarray:
    """C: the unit-norm `code`, delayed by one more chip in each of `paths` columns."""
    unit = np.asarray(code, complex) / np.linalg.norm(code)
    return np.column_stack([np.pad(unit, (path, paths - 1 - path)) for path in range(paths)])


# Section III-A: SM-CCM-SG, by stochastic gradient


def sg_step(z: complex, gamma: float) -> float:
    """mu e r^H Pi r: the share of z to remove, so that |z| lands on the nearer edge of the strip
    sqrt(1 - gamma) <= |z| <= sqrt(1 + gamma). The paper misprints it as (1 - edge) / |z|."""
    edge = math.sqrt(1 + gamma if abs(z) > 1 else max(0, 1 - gamma))
    return 1 - edge / abs(z)


def sg_filter(
    w: np.ndarray, r: np.ndarray, z: complex, step: float, p: np.ndarray, nu: float
) -> np.ndarray:
    """w = Pi (w - mu e z* r) + nu p / (p^H p), for a `step` of mu e r^H Pi r."""
    pp = np.vdot(p, p).real
    Pi = np.eye(len(p)) - np.outer(p, p.conj()) / pp
    rPir = np.vdot(r, Pi @ r).real
    mu_e = step / rPir if rPir > 1e-6 * np.vdot(r, r).real else 0  # r along p cannot be changed
    return Pi @ (w - mu_e * np.conj(z) * r) + nu * p / pp


# Section III-B: SM-CCM-RLS, by recursive least squares


def rls_weight(e: float, gamma: float, r: np.ndarray, P: np.ndarray, limit: float = 1e4) -> float:
    """lambda = (|e| / gamma - 1) / (r^H P r). The `limit` on its numerator is not the paper's."""
    return min(max(abs(e) / gamma - 1, 0), limit) / np.vdot(r, P @ r).real


def rls_inverse(P: np.ndarray, r: np.ndarray, weight: float) -> np.ndarray:
    """P after R += weight r r^H, by the matrix inversion lemma.

    The paper misprints it with the new P on the right too.
    """
    Pr = P @ r
    P = P - weight * np.outer(Pr, Pr.conj()) / (1 + weight * np.vdot(r, Pr).real)
    return (P + P.conj().T) / 2  # or rounding errors would grow


def rls_statistics(
    P: np.ndarray, d: np.ndarray, r: np.ndarray, z: complex, lam: float, scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """P and d after R += lam |z|^2 r r^H and d += lam z* r, with R and d then times `scale`.

    That changes no filter. The paper leaves it out, and its P shrinks until it underflows.
    """
    return rls_inverse(P, r, lam * abs(z) ** 2) / scale, scale * (d + lam * np.conj(z) * r)


def rls_filter(P: np.ndarray, d: np.ndarray, p: np.ndarray, nu: float) -> np.ndarray:
    """w = P (d - (p^H P d - nu) p / (p^H P p))"""
    return P @ (d - (np.vdot(p, P @ d) - nu) / np.vdot(p, P @ p).real * p)


# Section IV: the time-varying bounds, and blind channel estimation (SM-BCE)


def pdb(gamma: float, output_noise_power: float, alpha: float, beta: float) -> float:
    """The next parameter dependent bound after `gamma`; `output_noise_power` is ||w||^2 sigma^2,
    `alpha` its weight, and `beta` the weight of the newest term."""
    return (1 - beta) * gamma + beta * math.sqrt(alpha * output_noise_power)


def pidb(
    gamma: float, output_noise_power: float, v: float, alpha: float, beta: float, tau: float
) -> float:
    """The next parameter and interference dependent bound: `pdb` of `gamma`, `output_noise_power`,
    `alpha` and `beta`, and a term for the interference power v, weighted by `tau`."""
    return pdb(gamma, output_noise_power, alpha, beta) + beta * math.sqrt(tau) * v


def amplitude_and_interference(
    A: float, v: float, x: complex, b: complex, beta: float
) -> tuple[float, float]:
    """The next A and v, from the RAKE's output x and the decision b, with the newest term weighted
    by `beta`. The paper's own recursion for A lacks beta and subtracts a power."""
    A = (1 - beta) * A + beta * (x * b.conjugate()).real
    return A, (1 - beta) * v + beta * abs(x - A * b) ** 2


def sm_bce(h: np.ndarray, C: np.ndarray, P: np.ndarray) -> np.ndarray:
    """One power step from h towards the eigenvector of Upsilon = C^H P C with the smallest
    eigenvalue; normalise the result. The paper sums Upsilon over all time, which does worse."""
    Upsilon = C.conj().T @ P @ C
    return h - Upsilon @ h / Upsilon.trace().real if len(h) > 1 else h


def receive(
    chips: np.ndarray,
    code: Sequence[float],
    noise_power: float,
    *,
    recursion: str = "rls",
    bound: str = "fixed",
    paths: int = 6,
    channel: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The paper's receiver: the output z of each whole window, and whether it caused an update.

    chips: from a symbol's first on, with a QPSK user of amplitude 1 and no carrier offset.
    code: one period of that user's spreading code.
    noise_power: sigma^2, in one chip.
    recursion: "sg" or "rls".
    bound: "fixed", "pdb" or "pidb".
    paths: L.
    channel: h, if known, for use from the first update on. Otherwise SM-BCE finds it.
    """
    if recursion not in ("sg", "rls") or bound not in ("fixed", "pdb", "pidb"):
        raise ValueError("choose recursion from sg, rls, and bound from fixed, pdb, pidb")
    nu, gamma, alpha, beta, tau = 1.0, 0.65, 8.0, 0.05, 0.35  # the paper's 0.95 hardly averages
    C = constraint_matrix(code, paths)
    h = np.eye(paths)[0]
    p = C @ h
    w, d, P = nu * p, nu * p, np.eye(len(C))
    A, v = 1.0, 0.0
    outputs, updated = [], []
    for first in range(0, len(chips) - len(C) + 1, len(code)):
        r = chips[first : first + len(C)].astype(complex)
        z = complex(np.vdot(w, r))
        e = abs(z) ** 2 - 1
        outputs.append(z)
        updated.append(z != 0 and abs(e) > gamma)

        b = complex(np.sign(z.real), np.sign(z.imag)) / math.sqrt(2)
        x = complex(np.vdot(p, r) / np.vdot(p, p))
        A, v = amplitude_and_interference(A, v, x, b, beta)
        output_noise_power = np.vdot(w, w).real * noise_power

        if updated[-1]:
            P, d = rls_statistics(P, d, r, z, rls_weight(e, gamma, r, P), scale=P.trace().real)
            h = sm_bce(h, C, P) if channel is None else channel
            h = h / np.linalg.norm(h)
            p = C @ h
            if recursion == "rls":
                w = rls_filter(P, d, p, nu)
            else:
                w = sg_filter(w, r, z, sg_step(z, gamma), p, nu)

        if bound == "pdb":
            gamma = pdb(gamma, output_noise_power, alpha, beta)
        elif bound == "pidb":
            gamma = pidb(gamma, output_noise_power, v, alpha, beta, tau)
    return np.array(outputs), np.array(updated)
