# SPDX-License-Identifier: GPL-3.0-or-later
"""`study.compare` and `smccm study`."""

import csv
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio.smccm import cli, scenarios, study
from gnuradio.smccm.study import _curves, _drawing, _figures, _trials
from scipy import stats

ONE_USER = partial(scenarios.static, 1, ebn0_db=4, path_powers_db=[0], paths=1)


class TwoTrials(_trials.Trials):
    def count(self, full, quick):
        return 2


def run_study(folder, *arguments):
    return cli.main(["study", "--out", str(folder), "--quick", *arguments])


def table_of(folder, *arguments):
    assert run_study(folder, "ber-sg", *arguments) == 0
    assert (folder / "ber-sg.png").read_bytes().startswith(b"\x89PNG")
    return (folder / "ber-sg.csv").read_bytes()


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return table_of(tmp_path_factory.mktemp("study"), "--workers", "2")


@pytest.mark.parametrize(("modulation", "bits"), [("bpsk", 1), ("qpsk", 2)])
def test_scores_meet_the_textbook_whatever_the_phase(modulation, bits):
    def correlator(samples, code):
        outputs = np.exp(2j) * samples.reshape(-1, len(code)) @ code
        return outputs, np.arange(len(outputs)) % 4 == 0

    receivers = {"own": correlator, "ideal": study.baseline("ideal-mmse")}
    scores = study.compare(
        receivers, partial(ONE_USER, modulation=modulation), trials=10, workers=2
    )
    for score in scores.values():
        assert score.ber.shape == score.sinr_db.shape == (10, 30)
        assert score.ber.mean() == pytest.approx(stats.norm.sf(np.sqrt(2 * 10**0.4)), rel=0.15)
        assert score.sinr_db.mean() == pytest.approx(4 + 10 * np.log10(bits), abs=0.15)
    assert scores["own"].update_rate == pytest.approx(0.25, abs=0.001)
    assert np.isnan(scores["ideal"].update_rate).all()


def test_selected_symbols_beat_every_twelfth_after_users_enter():
    receivers = {name: study.baseline(name) for name in ("sm-ccm-rls", "periodic-rls")}
    selected, periodic = study.compare(receivers, symbols=1400, trials=6, workers=2).values()
    assert periodic.sinr_db[:, 2:10].mean() == pytest.approx(
        selected.sinr_db[:, 2:10].mean(), abs=1
    )
    assert periodic.sinr_db[:, 10:].mean() < selected.sinr_db[:, 10:].mean() - 1.5


@pytest.mark.parametrize("period", [5, 12])
def test_the_periodic_baseline_updates_by_the_clock(period):
    run = _trials.draw(partial(ONE_USER, ebn0_db=15), 0, 600)
    despreader = study.baseline("periodic-rls", period_symbols=period).despreader(run)
    assert set(np.diff(np.flatnonzero(despreader.trace(run.samples).updated[200:]))) == {period}


@pytest.mark.parametrize("fixed, chips", [({}, 31), ({"code": "gold63:3"}, 63)])
def test_a_code_that_the_scenario_fixes_is_used(fixed, chips):
    def correlator(samples, code):
        assert len(code) == chips
        return samples.reshape(-1, len(code)) @ code

    scenario = partial(scenarios.static, **fixed)
    scores = study.compare({"mine": correlator}, scenario, symbols=100, trials=2, workers=1)
    assert scores["mine"].ber.shape == (2, 1)


def test_silence_scores_as_guessing():
    receivers = {"mute": lambda samples, code: np.zeros(len(samples) // len(code))}
    assert (study.compare(receivers, symbols=100, trials=1, workers=2)["mute"].ber == 0.5).all()


@pytest.mark.parametrize(
    ("receiver", "options", "message"),
    [
        (lambda samples, code: samples, {}, "one soft symbol for each"),
        (lambda samples, code: samples[::31] * np.nan, {}, "NaN or infinity"),
        (study.baseline("rake"), {"symbols": 150}, "multiple of 100"),
        (study.baseline("periodic-rls", period_symbols=0), {}, "period_symbols is 0"),
        (study.baseline("rake"), {"trials": 0}, "trials is 0"),
    ],
)
def test_a_bad_comparison_is_refused(receiver, options, message):
    with pytest.raises(ValueError, match=message):
        study.compare({"bad": receiver}, **{"symbols": 100, "trials": 1, "workers": 2, **options})


def test_intervals_cover_the_mean_95_times_in_100():
    line = _curves.curve("", range(400), np.random.default_rng(0).normal(size=(400, 100)))
    assert np.mean((line.low < 0) & (line.high > 0)) == pytest.approx(0.95, abs=0.03)


def test_the_help_lists_every_figure():
    assert ", ".join(_figures.FIGURES) == cli.study._FIGURE_NAMES


@pytest.mark.parametrize("name", _figures.FIGURES)
def test_a_figure_has_intervals_and_update_rates(name):
    figure = _figures.FIGURES[name](TwoTrials(workers=2), name)
    rows = list(csv.DictReader(_drawing.as_csv(figure).decode().splitlines()))
    low, mean, high = ([float(row[key]) for row in rows] for key in ("low", "mean", "high"))
    assert np.isfinite([low, mean, high]).all()
    assert (np.diff([low, mean, high], axis=0) >= -1e-4).all()
    assert high != low
    assert any(0 < float(row["update_rate"] or 0) < 1 for row in rows)


def test_results_depend_on_the_seed_and_not_on_the_workers(tmp_path, table):
    (tmp_path / "ber-sg.csv").write_text("stale")
    assert table_of(tmp_path, "--workers", "1") == table
    first, second = (set(_trials.Trials(seed, 2).run(int, 5)) for seed in (0, 1))
    assert len(first | second) == 10


def local_cluster():
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_a_dask_cluster_gives_the_same_results(tmp_path, table):
    with local_cluster() as cluster:
        assert table_of(tmp_path, "--dask", cluster.scheduler_address) == table
        assert cluster.scheduler.transition_counter > 0


def test_a_dask_worker_without_the_module_is_named(tmp_path, capsys):
    with local_cluster() as cluster, cluster.get_client() as client:
        client.run(exec, "import sys; sys.modules['gnuradio.smccm.study'] = None", {})
        assert run_study(tmp_path, "--dask", cluster.scheduler_address) == 2
    assert "cannot load gr-smccm" in capsys.readouterr().err


def test_an_unwritable_output_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "channel.png").mkdir()
    assert run_study(tmp_path) == 2
    assert "is a folder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["channel.png"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ber"], "choose from mse-static"),
        (["--workers", "0"], "1 or more"),
        (["--seed=-1"], "seed"),
    ],
)
def test_bad_options_are_named(tmp_path, capsys, arguments, message):
    assert run_study(tmp_path / "new", *arguments) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_a_missing_dask_names_the_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert run_study(tmp_path, "--dask", "tcp://127.0.0.1:0") == 2
    assert "gr-smccm[cluster]" in capsys.readouterr().err


def test_the_example_ranks_its_receiver():
    example = Path(__file__).parents[1] / "examples" / "compare_own_receiver.py"
    printed = subprocess.check_output([sys.executable, example, "--trials", "2"], text=True)
    sinr_db = {line.split()[0]: float(line.split()[1]) for line in printed.splitlines()[1:]}
    assert sinr_db["rake"] + 3 < sinr_db["mine"] < sinr_db["ideal-mmse"]
