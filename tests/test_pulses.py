# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulse blanker; benchmarks/pulses.py draws many more jammers."""

import numpy as np
import pulses
import pytest
import waveforms
from gnuradio import smccm
from signals import RADIO, noise, radio


# Dense and sparse, strong and weak, of each kind
@pytest.mark.parametrize("seed", [8, 21, 38, 102, 157, 177, 203, 206, 207, 279, 281])
def test_pulses_cost_little_more_than_if_they_were_known(seed):
    result = pulses.trial(seed)
    assert result.counts and result.gap_db < pulses.ALLOWED_GAP_DB, str(result)


def test_a_lock_holds_through_pulses_of_many_symbols():
    assert sum(pulses.rides_through(31, 4, 16, seed) for seed in range(10)) >= 9


def blanked(samples, code, **settings):
    receiver = smccm.Receiver(code, **settings)
    receiver.process(samples, final=True)
    return receiver.status().blanked_samples


@pytest.mark.parametrize("name", ["barker11", "gold31:7", "walsh16:2", "walsh64:4", "gold127:3"])
def test_chips_that_add_and_cancel_are_no_pulses(name):
    """Both an echo and a second BPSK user leave half of the chips nearly silent."""
    random, code = np.random.default_rng(1), smccm.codes.load(name)
    first, second = (
        waveforms.Sender(chips, waveforms.random_symbols(random, "bpsk", 300), 4, None)
        for chips in (code, waveforms.random_code(random, len(code)))
    )
    count = int(300 * first.period_samples)
    own = first.samples(count) + noise(count, power=1e-6)
    for other in (0.8 * np.roll(own, 4), second.samples(count)):
        assert blanked(own + other, code, samples_per_chip=4) == 0


@pytest.mark.parametrize("name", ["gold31:7", "gold127:3", "gps:1"])
def test_the_shortest_bursts_are_no_pulses(name):
    run = radio(8 if name == "gps:1" else 25, users=1, code=name, ebn0_db=60)
    pieces = [piece for k in range(8) for piece in (noise(40_000 + 97 * k, k, 1e-6), run.samples)]
    assert blanked(np.concatenate(pieces), run.code, **RADIO) == 0
