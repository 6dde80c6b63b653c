# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares a receiver written in NumPy with the built-in ones, on the paper's dynamic scenario.

    ./run python examples/compare_own_receiver.py [--trials 20]

Replace `block_minimum_variance` with your own. It sees the samples and the code, nothing else.
"""

import argparse

import numpy as np
from gnuradio.smccm import scenarios, study
from numpy.lib.stride_tricks import sliding_window_view

PATHS = 6
BLOCK_SYMBOLS = 500


def block_minimum_variance(samples: np.ndarray, code: list[float]) -> np.ndarray:
    """A Capon filter for each block of symbols, with diagonal loading."""
    windows = sliding_window_view(samples, len(code) + PATHS - 1)[:: len(code)]
    shifts = np.stack([np.pad(code, (k, PATHS - 1 - k)) for k in range(PATHS)], axis=1)
    outputs = []
    for block in np.array_split(windows, len(windows) // BLOCK_SYMBOLS):
        covariance = block.T @ block.conj() / len(block)
        loading = 0.1 * np.mean(np.abs(block) ** 2) * np.eye(len(covariance))
        whitened = np.linalg.solve(covariance + loading, shifts)
        channel = np.linalg.eigh(shifts.T @ whitened)[1][:, 0]
        outputs.append(block @ (whitened @ channel).conj())
    return np.concatenate(outputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    names = ["rake", "paper-sm-ccm-rls", "sm-ccm-rls", "ideal-mmse"]
    receivers = {"mine": block_minimum_variance} | {name: study.baseline(name) for name in names}
    scores = study.compare(receivers, scenarios.dynamic, trials=parser.parse_args().trials)
    print(f"{'receiver':18}{'SINR, dB':>10}{'BER':>10}")
    for name, score in scores.items():
        print(f"{name:18}{score.sinr_db.mean():10.1f}{score.ber.mean():10.1e}")


if __name__ == "__main__":
    main()
