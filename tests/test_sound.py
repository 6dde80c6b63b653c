# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal as sound: in WAV files, and through a PulseAudio server of the test's own."""

import shlex
import time
from pathlib import Path
from signal import SIGCONT, SIGINT, SIGSTOP

import numpy as np
import pytest
import soapy_device
from gnuradio.smccm.cli import main
from scipy import signal
from scipy.io import wavfile
from soapy_device import outcome, random_payloads
from sound_loopback import loopback, needs_pulseaudio, wait_for_a_stream

FILES = random_payloads(3, 40)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(FILES[0])


def played(*options):
    assert main(["tx", "sent", "--output", "played.wav", "--numbered", *options]) == 0
    return wavfile.read("played.wav")[1]


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--burst --sample-rate 44.1k --modulation bpsk",
        "--burst --code gold31:3 --frequency 2k --chip-rate 1k --sample-rate 8k",
    ],
)
def test_tx_says_how_to_decode_its_sound(options, capsys):
    assert 16000 < np.abs(played(*options.split())).max() < 32767
    words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main(words[1:]) == 0
    assert Path("OUT").read_bytes() == FILES[0]


def test_three_talkers_in_a_room_with_echoes():
    random = np.random.default_rng(1)
    heard = 300 * random.standard_normal(48_000 * 50)
    for talker, clock_ppm in enumerate((-50, 50, 0)):
        Path("sent").write_bytes(FILES[talker])
        sound = played(f"--code=gold63:{talker}")
        echoes = 0.02 * random.standard_normal(9600) * np.exp(-np.arange(9600) / 2000)
        echoes[0] = 1
        finer = signal.resample_poly(signal.oaconvolve(sound, echoes), 4, 1)
        own = np.interp(
            4 * (1 + 1e-6 * clock_ppm) * np.arange(len(sound)), np.arange(len(finer)), finer
        )
        heard[30_000 * talker :][: len(own)] += own * 300 * 10 ** (talker / 2) / own.std()
    wavfile.write("heard.wav", 48_000, heard.astype(np.int16))
    assert main(["decode", "heard.wav", "--code", "gold63:0-2", "--file", "got"]) == 0
    assert [Path(f"got.{talker}").read_bytes() for talker in range(3)] == FILES


@pytest.mark.parametrize("options", ["", "--offset 8k --chip-rate 4k --rolloff 0.35"])
def test_one_side_of_a_stereo_file_is_named_and_picked(options, capsys):
    sound = played("--burst") // 30
    hiss = np.random.default_rng(0).integers(-30000, 30000, len(sound), np.int16)
    wavfile.write("stereo.wav", 48_000, np.column_stack([hiss, sound]))
    words = ["decode", "stereo.wav", "--code=gold63:0", "--file", "got", *options.split()]
    assert main(words) != 0
    assert capsys.readouterr().err.endswith("; give --real --channel 1\n")
    assert main([*words, "--real", "--channel", "1"]) == 0
    assert Path("got").read_bytes() == FILES[0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("tx sent --output kept.wav --frequency 23k", "between 0 and 24000"),
        ("tx sent --output kept.wav --chip-rate 20k", "lower --chip-rate"),
        ("tx kept.wav --output kept.wav", "same file"),
        ("tx sent --device audio --gain 3", "use the volume"),
        ("rx --device audio --frequency 8k --offset 8k", "only one"),
        ("tx sent --output air", "--code"),
    ],
)
def test_bad_options_are_named(words, said, capsys):
    Path("kept.wav").write_text("kept")
    assert main(words.split()) == 2
    assert said in capsys.readouterr().err and Path("kept.wav").read_text() == "kept"


def command(*words, **variables):
    return soapy_device.command(Path.cwd(), *words, **variables)


@needs_pulseaudio
def test_a_file_crosses_a_loopback():
    with (
        loopback() as variables,
        command("rx", "--device", "audio", "--file", "got", **variables) as rx,
    ):
        wait_for_a_stream("source-outputs", variables, rx)
        with command("tx", "sent", "--device=audio", "--numbered", "--burst", **variables) as tx:
            sent = outcome(tx)
        assert (sent.returncode, sent.stdout) == (0, "sent 1 packets\n"), sent
        assert outcome(rx).returncode == 0
    assert Path("got").read_bytes() == FILES[0]


@needs_pulseaudio
def test_tx_warns_of_a_stall_in_its_sound():
    with (
        loopback() as variables,
        command("tx", "-", "--device=audio", "--code=gold31:0", **variables) as tx,
    ):
        wait_for_a_stream("sink-inputs", variables, tx)
        time.sleep(1)
        tx.send_signal(SIGSTOP)
        time.sleep(0.5)
        tx.send_signal(SIGCONT)
        time.sleep(1)
        tx.send_signal(SIGINT)
        assert "packets may be lost" in outcome(tx).stderr


@pytest.mark.parametrize("words", [["rx"], ["tx", "sent"]])
def test_a_missing_sound_card_gives_one_message(words):
    Path("alsa.conf").touch()
    with command(
        *words, "--device=audio=absent", ALSA_CONFIG_PATH=str(Path("alsa.conf").resolve())
    ) as process:
        refused = outcome(process)
    (message,) = refused.stderr.splitlines()
    assert refused.returncode == 2 and "absent" in message and "audio=NAME" in message
