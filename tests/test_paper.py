# SPDX-License-Identifier: GPL-3.0-or-later
"""`reference.paper.receive`, the students' loop, against the C++ and the bits."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm.reference import paper
from signals import crowd, sinr_db

RUN = crowd(1501, 6, 3, seed=11)
NOISE = RUN.scenario.noise_power
COLD = {"start_symbols": 0, "amplitude": 1, "track_phase": False, "noise_power": NOISE}


@pytest.mark.parametrize("bound", ["fixed", "pdb", "pidb"])
def test_with_a_known_channel_sg_gives_the_cpps_symbols(bound):
    channel = RUN.channels[0, 0]
    outputs, updated = paper.receive(
        RUN.samples, RUN.code, NOISE, recursion="sg", bound=bound, channel=channel
    )
    despreader = smccm.Despreader(RUN.code, algorithm="paper-sm-ccm-sg", bound=bound, **COLD)
    trace = despreader.trace(RUN.samples, channel=channel)
    np.testing.assert_array_equal(updated, trace.updated)
    np.testing.assert_allclose(outputs, trace.symbols, atol=1e-4)


@pytest.mark.parametrize("recursion", ["sg", "rls"])
def test_blind_it_does_as_well_as_the_cpp_on_few_updates(recursion):
    outputs, updated = paper.receive(RUN.samples, RUN.code, NOISE, recursion=recursion)
    cpp = smccm.despread(RUN.samples, RUN.code, algorithm=f"paper-sm-ccm-{recursion}", **COLD)
    ours, theirs = (sinr_db(z[1000:1500], RUN.symbols[1000:1500, 0]) for z in (outputs, cpp))
    assert ours > 11
    assert ours == pytest.approx(theirs, abs=1)
    assert updated[1000:].mean() < 0.15
