"""An LSL amplifier for the speed benchmarks: noise, a sample counter, and the moment at which each sample was sent."""

import contextlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np

DECODED = ("Pz", "PO5", "PO3", "POz", "PO4", "PO6", "O1", "Oz", "O2")
# float32 holds whole numbers exactly up to here.
COUNTER_WRAP = 2**24


@contextlib.contextmanager
def bench() -> Iterator[Path]:
    """A scratch folder, LSL kept on this computer, and on Linux a display of our own, so that nobody sees flicker."""
    loopback = (Path(__file__).resolve().parents[1] / "tests" / "lsl-loopback.cfg").read_text()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        # liblsl reads its file once in each process, so the session's name must not change between benchmarks.
        config = Path(folder, "lsl.cfg")
        config.write_text(loopback.replace("[lab]", f"[lab]\nSessionID = benchmarks-{os.getpid()}"))
        os.environ["LSLAPICFG"] = str(config)
        if sys.platform == "linux" and shutil.which("Xvfb"):
            command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "+extension", "GLX", "-noreset"]
            server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            stack.callback(server.terminate)
            assert server.stdout
            os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
        yield Path(folder)


@contextlib.contextmanager
def streaming(name: str, channels: int, sfreq: float, every_s: float) -> Iterator[float]:
    """Sends from another process. The last two channels are COUNTER, and SENT in seconds after the time given."""
    from pylsl import local_clock

    context = multiprocessing.get_context("spawn")
    epoch, done = local_clock(), context.Event()
    sender = context.Process(target=_send, args=(name, channels, sfreq, every_s, epoch, done), daemon=True)
    sender.start()
    try:
        yield epoch
    finally:
        done.set()
        sender.join(10)


def _send(name: str, channels: int, sfreq: float, every_s: float, epoch: float, done: Event) -> None:
    import pylsl

    info = pylsl.StreamInfo(name, "EEG", channels, sfreq, "float32", name)
    info.set_channel_labels([*DECODED, *(f"E{at}" for at in range(channels - len(DECODED) - 2)), "COUNTER", "SENT"])
    info.set_channel_types(["EEG"] * (channels - 2) + ["Misc"] * 2)
    info.set_channel_units(["microvolts"] * channels)
    outlet = pylsl.StreamOutlet(info, max_buffered=30)
    noise = np.random.default_rng(0).normal(0, 10, (round(17.3 * sfreq), channels)).astype(np.float32)
    start, sent = pylsl.local_clock(), 0
    while not done.is_set():
        time.sleep(every_s)
        if (due := int((pylsl.local_clock() - start) * sfreq) + 1) > sent:
            numbers = np.arange(sent, due)
            chunk = noise[numbers % len(noise)]
            chunk[:, -2], chunk[:, -1] = numbers % COUNTER_WRAP, pylsl.local_clock() - epoch
            outlet.push_chunk(chunk, start + (due - 1) / sfreq)
            sent = due
