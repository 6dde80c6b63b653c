# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.smccm import codes
from scipy.linalg import hadamard

# IS-GPS-200, table 3-Ia: the first ten chips of PRN 1 to 32, in octal.
GPS_FIRST_CHIPS = """1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776
1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"""


def correlations(a, b):
    return np.rint(np.fft.ifft(np.fft.fft(a) * np.fft.fft(b).conj()).real).astype(int)


@pytest.mark.parametrize("degree", range(2, 15))
def test_m_sequences_have_a_two_valued_autocorrelation(degree):
    chips = codes.m_sequence(degree)
    assert correlations(chips, chips).tolist() == [2**degree - 1] + [-1] * (2**degree - 2)


@pytest.mark.parametrize(
    ("degree", "peak"), [(5, 9), (6, 17), (7, 17), (9, 33), (10, 65), (11, 65)]
)
def test_gold_codes_have_the_three_published_cross_correlations(degree, peak):
    family = [codes.gold(degree, index) for index in (0, 1, 2, 7, 2**degree)]
    for a, b in itertools.combinations(family, 2):
        assert set(correlations(a, b)) <= {-peak, -1, peak - 2}
    assert set(correlations(*family[:2])) == {-peak, -1, peak - 2}


def test_gps_codes_begin_as_published():
    for prn, octal in enumerate(GPS_FIRST_CHIPS.split(), 1):
        bits = "".join("1" if chip < 0 else "0" for chip in codes.gps_ca(prn)[:10])
        assert int(bits, 2) == int(octal, 8)
    assert set(correlations(codes.gps_ca(1), codes.gps_ca(32))) == {-65, -1, 63}


@pytest.mark.parametrize("length", [2, 3, 4, 5, 7, 11, 13])
def test_barker_sidelobes_are_at_most_one(length):
    chips = codes.barker(length)
    assert np.abs(np.correlate(chips, chips, "full")[length:]).max() == 1


@pytest.mark.parametrize("degree", [4, 6, 8, 10])
def test_kasami_codes_have_three_small_correlations(degree):
    root = 2 ** (degree // 2)
    family = codes.load_all(f"kasami{2**degree - 1}:0-{root - 1}")
    values = {value for a, b in itertools.combinations(family, 2) for value in correlations(a, b)}
    assert values == {-root - 1, -1, root - 1}


def test_walsh_codes_are_the_rows_of_hadamards_matrix():
    np.testing.assert_array_equal(codes.load_all("walsh64:0-63"), hadamard(64))


def test_a_file_may_have_the_name_of_a_family(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walsh16").write_text("+-++-\n")
    assert codes.load("walsh16") == [1, -1, 1, 1, -1]


def test_names_chips_and_files(tmp_path):
    (tmp_path / "mine.txt").write_text("0 1 0 0 1\n")
    assert codes.load("barker11") == codes.load("+-++-+++---")
    assert codes.load("Gold31:7") == codes.gold(5, 7)
    assert codes.load("gps:26") == codes.gps_ca(26)
    assert codes.load("mseq63") == codes.m_sequence(6)
    assert codes.load(str(tmp_path / "mine.txt")) == codes.load([1, -1, 1, 1, -1])
    assert len(codes.load("+-" * 1000)) == 2000


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("gold31", "gold31:7"),
        ("gold32:1", "2\\^n - 1"),
        ("gold255:1", "choose 5, 6, 7"),
        ("gold31:33", "between 0 and 32"),
        ("gps:0", "between 1 and 32"),
        ("walsh12:1", "power of two"),
        ("walsh16:16", "between 0 and 15"),
        ("kasami31:1", "choose 4, 6, 8"),
        ("kasami63:8", "between 0 and 7"),
        ("barker12", "choose 2, 3"),
        ("missing.txt", "no file"),
        ("", "no known name"),
    ],
)
def test_a_bad_name_says_what_would_do(name, advice):
    with pytest.raises(ValueError, match=advice):
        codes.load(name)


def test_satellite_codes_beyond_gps():
    glonass = codes.load("glonass")
    assert correlations(glonass, glonass).tolist() == [511] + [-1] * 510
    assert [int(chip < 0) for chip in glonass[:9]] == [1, 1, 1, 1, 1, 1, 1, 0, 0]  # its ICD
    for prn in (120, 158, 193, 202):
        assert set(correlations(codes.load(f"gps:{prn}"), codes.gps_ca(1))) == {-65, -1, 63}
    with pytest.raises(ValueError, match="120"):
        codes.load("gps:60")
