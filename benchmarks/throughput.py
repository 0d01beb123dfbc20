"""Long, wide recordings over LSL with decoding: lost samples, memory and processor time of the engine."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from bciexp.storage.stored import open_run
from benchmarks.stream import COUNTER_WRAP, DECODED, bench, streaming
from benchmarks.table import Row, print_table

_TRIAL_S = 3.14
_PROTOCOL = """
extends: demo
channels: [{channels}]
trial: {{cue_s: 0.5, stimulus_s: 2, feedback_s: 0.25, rest_s: 0.25}}
blocks:
  - {{type: calibration, trials_per_target: 2}}
  - {{type: online, task: {{type: cued, trials_per_target: {rounds}}}}}
"""
_RIG = """
amplifier: {{type: lsl, name: {name}}}
screen: {{fullscreen: false, size_px: [320, 180]}}
"""


@dataclass(frozen=True)
class Measured:
    samples: int
    lost: int
    decisions: int
    early_mb: float
    late_mb: float
    cpu_ns_per_sample: float


def record(folder: Path, channels: int, sfreq: float, seconds: float) -> Measured:
    """Memory is the median resident size in the 20 s before a tenth of the time, and in those before its end."""
    name = f"wide-{channels}"
    protocol = _PROTOCOL.format(channels=", ".join(DECODED), rounds=int(seconds / _TRIAL_S / 3) + 1)
    (folder / "study.yaml").write_text(protocol)
    (folder / "rig.yaml").write_text(_RIG.format(name=name))
    command = [sys.executable, "-m", "bciexp", "run", "study.yaml", "--rig", "rig.yaml", "--unattended", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with streaming(name, channels, sfreq, 0.02), psutil.Popen([*command, "--out", name], cwd=folder, **pipes) as engine:
        while not list(folder.glob(f"{name}/sub-*/*/eeg/*.vhdr")):
            if engine.poll() is not None:
                raise SystemExit(f"The session did not start: {engine.stdout.read()}")
            time.sleep(0.2)
        began, readings = time.monotonic(), []
        while (now := time.monotonic() - began) < seconds:
            readings.append((now, engine.memory_info().rss / 1e6, sum(engine.cpu_times()[:2])))
            time.sleep(1)
        run = open_run(json.loads(engine.communicate()[0])["recording"])
    at_s, resident_mb, cpu_s = np.array(readings).T
    early, late = (resident_mb[(at_s > end - 20) & (at_s <= end)] for end in (max(seconds / 10, 50), seconds))
    steady = np.searchsorted(at_s, 30)
    per_sample = (cpu_s[-1] - cpu_s[steady]) / ((at_s[-1] - at_s[steady]) * sfreq * channels)
    total = len(run.samples)
    pieces = [
        run.samples.read(first, min(first + 50_000, total), [channels - 2])[0] for first in range(0, total, 50_000)
    ]
    lost = int(np.sum((np.diff(np.concatenate(pieces)) - 1) % COUNTER_WRAP))
    return Measured(total, lost, len(run.blocks[-1].trials), np.median(early), np.median(late), per_sample * 1e9)


def rows(minutes: float = 30) -> list[Row]:
    wide_minutes = min(5, minutes)
    with bench() as folder:
        usual, wide = record(folder, 64, 2048, minutes * 60), record(folder, 256, 5000, wide_minutes * 60)
    growth = usual.late_mb / usual.early_mb - 1
    return [
        Row(
            f"64 channels at 2048 Hz, {minutes:g} min",
            f"{usual.lost} lost; memory {growth:+.1%}",
            "0 lost; within 10 %",
            usual.lost == 0 and abs(growth) <= 0.1,
            f"{usual.samples} samples, {usual.decisions} decisions, {usual.early_mb:.0f} then {usual.late_mb:.0f} MB",
        ),
        Row(
            f"256 channels at 5 kHz, {wide_minutes:g} min",
            f"{wide.lost} lost; CPU per sample × {wide.cpu_ns_per_sample / usual.cpu_ns_per_sample:.2f}",
            "0 lost; × 1 at most",
            wide.lost == 0 and wide.cpu_ns_per_sample <= usual.cpu_ns_per_sample,
            f"{wide.samples} samples, {wide.cpu_ns_per_sample:.0f} ns per value against {usual.cpu_ns_per_sample:.0f}",
        ),
    ]


if __name__ == "__main__":
    sys.exit(not print_table("Throughput", rows()))
