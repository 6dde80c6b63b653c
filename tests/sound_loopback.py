# SPDX-License-Identifier: GPL-3.0-or-later
"""A PulseAudio server of the test's own, whose microphone hears its loudspeaker."""

import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from soapy_device import outcome

needs_pulseaudio = pytest.mark.skipif(
    not (shutil.which("pactl") and list(Path("/usr/lib").glob("*/alsa-lib/*pcm_pulse.so"))),
    reason="install pulseaudio and libasound2-plugins",
)


@contextmanager
def loopback():
    """Yields the variables with which ALSA's default device is that server, and nothing else."""
    with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
        socket = Path(name) / "socket"
        (Path(name) / "alsa.conf").write_text(
            f'pcm.default {{ type pulse server "unix:{socket}" }}'
        )
        modules = [
            "module-null-sink rate=48000 channels=1 norewinds=1",
            f"module-native-protocol-unix auth-anonymous=1 socket={socket}",
        ]
        server = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        server += [f"--load={module}" for module in modules]
        private = {"HOME": name, "XDG_RUNTIME_DIR": name, "PATH": "/usr/bin:/bin"}
        with subprocess.Popen(server, env=private, stderr=subprocess.DEVNULL) as process:
            try:
                while not socket.exists():
                    assert process.poll() is None
                    time.sleep(0.02)
                yield {"ALSA_CONFIG_PATH": f"{name}/alsa.conf", "PULSE_SERVER": f"unix:{socket}"}
            finally:
                process.terminate()


def wait_for_a_stream(kind, variables, process):
    listing = ["pactl", "--server", variables["PULSE_SERVER"], "list", "short", kind]
    while not subprocess.check_output(listing):
        assert process.poll() is None, outcome(process)
        time.sleep(0.05)
