# SPDX-License-Identifier: GPL-3.0-or-later
"""How `smccm rx` thins its search; test_soapy.py has it behind a radio."""

import pytest
from gnuradio.smccm.cli._pacer import SearchPacer


def test_the_budget_falls_as_the_backlog_grows_and_comes_back():
    shares = []
    pacer = SearchPacer(1000, shares.append)
    pacer.pace(10, backlog_samples=100)
    assert (shares, pacer.thinned_samples) == ([], 0)
    with pytest.warns(UserWarning, match="thins its search") as said:
        for backlog in (150, 300, 490, 600, 300, 50):
            pacer.pace(10, backlog_samples=backlog)
    assert shares == [1 / 2, 1 / 16, 1 / 256, 0, 1 / 16, 1]
    assert (len(said), pacer.thinned_samples) == (1, 50)
