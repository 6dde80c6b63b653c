# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` says and shows: why nothing locked, the plot, and SigMF annotations."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.smccm import codes, scenarios, simulate
from gnuradio.smccm.cli import main
from matplotlib.image import imread
from qa_link_blocks import transmit
from signals import CODE, noise

PAYLOADS = [bytes([n]) * 50 for n in range(3)]
SENT = transmit(CODE, PAYLOADS, samples_per_chip=4, rolloff=0.35)
HEARD = SENT + noise(len(SENT), power=0.5)
SHIFTED = HEARD * np.exp(2j * np.pi * 0.1 * np.arange(len(SENT)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decode(samples, options=""):
    np.asarray(samples, np.complex64).tofile("in.cf32")
    signal = "--code gold31:7 --sample-rate 4M --chip-rate 1M --rolloff 0.35"
    return main(f"decode in.cf32 {signal} {options}".split())


LOUD_NOISE = noise(200_000, power=2)


@pytest.mark.parametrize(
    ("samples", "options", "said"),
    [
        (HEARD[:1500], "", "too short: it has 1500 samples .12 symbols., and a lock needs 3100"),
        (0 * HEARD, "", "all zeros"),
        (SHIFTED, "", r"sits at \+(39|40|41)0 kHz(.|\n)*locks with --offset 400k$"),
        (SHIFTED, "--offset -400k", "--conjugate"),
        (
            HEARD,
            "--chip-rate 1.3M",
            r"is (9\d0 k|1[.\d]* M)Hz wide(.|\n)*--chip-rate (1M|1.0000|999.9)",
        ),
        (LOUD_NOISE.view(np.float32).clip(-1, 1).view(np.complex64), "", "clips: 5\\d% of samples"),
        (LOUD_NOISE, "", r"flat(.|\n)*fell 0\.[1-4]\d* dB short of the search's threshold"),
        (SENT + noise(len(SENT), power=22), "", r"SINR of [12]\.\d dB.*(dB short|needs 3.1 dB)"),
        (HEARD, "--search-budget 0", "locks without --search-budget"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_without_a_lock_it_says_what_it_measured(samples, options, said, capsys):
    assert decode(samples, f"{options} --plot page.png") == 1
    message = capsys.readouterr().err.strip()
    assert message.startswith("no lock") and re.search(said, message), message
    assert ("clips" in message) == ("clips" in said) and ("it locks" in message) == ("--" in said)
    assert imread("page.png").shape[:2] == (850, 1200)


@pytest.mark.parametrize(
    ("sent", "said"),
    [
        (CODE[::-1], "a scan finds gold31:7, reversed; give --code="),
        (CODE[12:] + CODE[:12], "a scan finds gold31:7, begun at its chip 12; give --code="),
        (codes.m_sequence(6), "a code of 63 chips, not 31 (mseq63); give --code=mseq63"),
    ],
    ids=["reversed", "shifted", "longer"],
)
def test_a_wrong_code_is_named_with_the_one_that_locks(sent, said, capsys):
    samples = transmit(sent, PAYLOADS, samples_per_chip=4, rolloff=0.35)
    samples += noise(len(samples), power=0.2)
    assert decode(samples) == 1
    message = capsys.readouterr().err
    assert said in message
    assert decode(samples, message.split("; give ")[-1]) == 0
    assert "3 packets" in capsys.readouterr().out


def test_a_signal_that_fills_the_band_is_not_called_narrow(capsys):
    samples = transmit(codes.gold(5, 3), PAYLOADS)
    assert decode(samples + noise(len(samples), power=0.02)) == 1
    assert re.search(r"is (4|3.99\d*) MHz wide", capsys.readouterr().err)


@pytest.mark.parametrize("fec", ["none", "convolutional"])
def test_swapped_i_and_q_are_named(fec, capsys):
    sent = transmit(CODE, PAYLOADS, samples_per_chip=4, rolloff=0.35, fec=fec)
    for samples, options, advice in (
        (sent.imag + 1j * sent.real, "", "add --conjugate"),
        (sent, "--conjugate", "leave out --conjugate"),
    ):
        decode(samples, options)
        assert advice in capsys.readouterr().err
    decode(sent.imag + 1j * sent.real, "--conjugate")
    printed = capsys.readouterr()
    assert "3 packets" in printed.out and not printed.err


@pytest.mark.parametrize("fec", ["none", "convolutional"])
def test_packets_of_fewer_phases_are_named(fec, capsys):
    decode(transmit(CODE, PAYLOADS, samples_per_chip=4, rolloff=0.35, fec=fec, modulation="bpsk"))
    assert "give --modulation bpsk" in capsys.readouterr().err


@pytest.mark.parametrize(("sent", "told"), [("qpsk", "bpsk"), ("8psk", "bpsk"), ("8psk", "qpsk")])
def test_more_phases_give_no_lock_and_are_named(sent, told, capsys):
    samples = transmit(CODE, PAYLOADS, samples_per_chip=4, rolloff=0.35, modulation=sent)
    assert decode(samples + noise(len(samples), power=0.2), f"--modulation {told}") == 1
    assert f"it locks with --modulation {sent}" in capsys.readouterr().err


@pytest.mark.parametrize("sent", ["bpsk", "qpsk", "8psk"])
def test_fewer_phases_are_named_without_packets_too(sent, capsys):
    scenario = scenarios.radio(1, modulation=sent).replace(samples_per_chip=4)
    assert decode(simulate(scenario, 600).samples, "--modulation 8psk") == 0
    said = capsys.readouterr().err
    assert f"give --modulation {sent}" in said if sent != "8psk" else not said


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--code walsh16:2 --code walsh16:3", "walsh16:2 and walsh16:3 cannot be told apart under"),
        ("--code walsh16:0-15", "give --start and --paths 1"),
        ("--code walsh16:0-15 --start 0 --paths 1", None),
        ("--code gold31:7", "gold31:7 and gold31:7 cannot be told apart, since"),
        ("--code barker13 --code=-----++--+-+-", "cannot be told apart, since"),
        ("--code gold31:8-32 --code kasami63:0-7", None),
    ],
)
def test_codes_that_cannot_be_told_apart_are_named(options, said, capsys):
    decode(HEARD[:20_000], options)
    printed = capsys.readouterr().err
    assert printed.count("cannot be told apart") == bool(said) and (said or "") in printed


def test_the_plot_shows_the_lock_and_its_packets():
    assert decode(HEARD, "--plot page.svg --code gold31:8") == 0
    page = Path("page.svg").read_text()
    assert "1 of 2 codes heard; locks: 1; packets: 3" in page
    assert "no search ran" not in page and "without this search" not in page
    assert decode(HEARD, "--plot page.xyz --packets kept") == 2 and not Path("kept").exists()


def test_annotations_mark_each_lock_and_packet_in_a_valid_recording():
    samples = np.concatenate([noise(50_000, 1, 0.5), SHIFTED])
    assert decode(samples, "--offset 400k --annotate marked") == 0
    marked = sigmf.fromfile("marked")
    marked.validate()
    np.testing.assert_array_equal(marked.read_samples(), samples.astype(np.complex64))
    lock, *packets = marked.get_annotations()
    assert lock["core:label"] == "lock gold31:7"
    assert lock["core:sample_start"] == pytest.approx(50_000, abs=250)
    assert lock["core:sample_count"] == pytest.approx(len(SENT), abs=400)
    assert (lock["core:freq_lower_edge"], lock["core:freq_upper_edge"]) == pytest.approx(
        (-275e3, 1075e3), abs=100
    )
    assert [bytes.fromhex(each["smccm:payload"]) for each in packets] == PAYLOADS
    for index, each in enumerate(packets):
        assert each["core:sample_start"] == pytest.approx(
            50_000 + 124 * (480 + 248 * index), abs=60
        )
        assert each["core:sample_count"] == 124 * 248


def test_annotations_keep_a_recordings_own_metadata():
    HEARD.tofile("in.sigmf-data")
    note = {"core:sample_start": 7000, "core:sample_count": 5, "core:label": "mine"}
    fields = {
        "core:version": "1.2.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": 4e6,
        "core:offset": 7000,
    }
    captures = [{"core:sample_start": 7000, "core:frequency": 433e6}]
    Path("in.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": [note]})
    )
    words = [
        "decode",
        "in",
        "--code",
        "gold31:7",
        "--chip-rate",
        "1M",
        "--rolloff",
        "0.35",
        "--annotate",
    ]
    assert main([*words, "in"]) == 2
    assert main([*words, "out.json"]) == 0 and not list(Path().glob("out*data"))
    document = json.loads(Path("out.json").read_text())
    assert document["captures"] == captures and note in document["annotations"]
    assert document["annotations"][-1]["core:freq_lower_edge"] == pytest.approx(432.325e6, abs=100)
    assert min(each["core:sample_start"] for each in document["annotations"]) >= 7000


def test_the_extensions_specification_names_every_field():
    options = "--scenario traffic --users 3 --load 1 --length 900 --fault ramp"
    assert main(f"generate made {options}".split()) == 0
    assert main(["decode", "made", "--code", "gold31:0-2", "--annotate", "out.json"]) == 0
    document = json.loads(Path("out.json").read_text())
    scenario = document["global"]["smccm:scenario"]
    keys = {key for each in (document["global"], *document["annotations"]) for key in each}
    names = {key[6:] for key in keys if key.startswith("smccm:")} | {
        *scenario,
        *scenario["users"][0],
    }
    specification = (Path(__file__).parents[1] / "docs" / "smccm.sigmf-ext.md").read_text()
    assert "payload" in names and [name for name in names if f"`{name}`" not in specification] == []
