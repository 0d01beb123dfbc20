"""The real PsychoPy window, under Xvfb."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bciexp.devices.screen.process import ScreenProcess
from bciexp.errors import DeviceError
from bciexp.protocol.rig import ScreenSettings

pytestmark = pytest.mark.realtime

RIG = """
amplifier: {type: simulated}
screen: {refresh_hz: 60, fullscreen: false, size_px: [400, 200], width_cm: 30, distance_cm: 60, gamma: 2}
"""
PROTOCOL = """
paradigm:
  type: ssvep
  size_deg: 5
  depth: 0.8
  targets:
    a: {frequency_hz: 8.3, phase_deg: 90, position_deg: [-9, 0]}
    b: {frequency_hz: 13, phase_deg: 225, position_deg: [-3, 0]}
    c: {frequency_hz: 7, phase_deg: 180, waveform: square, position_deg: [3, 0]}
    d: {modulation: am, carrier_hz: 20, modulation_hz: 6, position_deg: [9, 0]}
channels: [Oz]
trial: {stimulus_s: 2}
blocks: [{type: calibration}]
"""
PX_PER_DEG = 400 / 30 * 60 * math.pi / 180


@pytest.fixture(scope="module")
def shown(display, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    (folder / "rig.yaml").write_text(RIG)
    (folder / "study.yaml").write_text(PROTOCOL)
    program = Path(__file__).with_name("read_back.py")
    subprocess.run([sys.executable, program, "study.yaml", "rig.yaml", "out.npz"], cwd=folder, check=True, timeout=120)
    return dict(np.load(folder / "out.npz"))


def luminance(shown, x_deg):
    """Near the square's top edge, clear of its label."""
    return (shown["frames"][:, round(100 - 2.2 * PX_PER_DEG), round(200 + x_deg * PX_PER_DEG)] / 255) ** 2


def test_onset_is_the_first_frame_that_flickers_and_offset_the_first_that_does_not(shown):
    flickers = (shown["frames"] != shown["frames"][0]).any(axis=(1, 2))
    assert flickers.tolist() == [False, *[True] * (len(flickers) - 2), False]
    assert (shown["onset"], shown["offset"]) == (shown["times"][1], shown["times"][-1])


def test_every_frame_is_shown_or_counted_as_dropped(shown):
    assert len(shown["frames"]) - 2 + shown["dropped"] == 120


def test_a_target_has_its_size_in_degrees(shown):
    changed = (shown["frames"] != shown["frames"][0]).any(axis=0)[:, :118]
    assert (changed.any(axis=0).sum(), changed.any(axis=1).sum()) == pytest.approx([5 * PX_PER_DEG] * 2, abs=1)


def test_pixels_have_the_asked_frequency_phase_and_depth_frame_by_frame(shown):
    t = np.arange(120) / 60
    asked = {
        -9: np.cos(2 * np.pi * 8.3 * t),
        -3: np.sin(2 * np.pi * 13 * t + np.radians(225)),
        3: -np.sign(np.sin(2 * np.pi * 7 * t + 1e-6)),
        9: -(np.cos(2 * np.pi * 26 * t) + np.cos(2 * np.pi * 14 * t)) / 2,
    }
    expected = 0.6 + 0.4 * np.array(list(asked.values())).T
    seen = np.array([luminance(shown, x_deg)[1:-1] for x_deg in asked]).T
    errors = np.abs(seen[:, None] - expected[None]).max(axis=2)
    slots = errors.argmin(axis=1)
    assert errors.min(axis=1).max() < 0.01
    assert slots[0] == 0 and (np.diff(slots) > 0).all()
    assert np.median(np.abs(shown["times"][1:-1] - shown["onset"] - slots / 60)) < 1 / 60


def test_a_missing_monitor_is_refused_and_not_replaced_by_the_first(display):
    screen = ScreenProcess(ScreenSettings(number=2), lambda order: None)
    try:
        with pytest.raises(DeviceError, match="monitor 2, and this computer has 1"):
            screen.wait_until_ready()
    finally:
        screen.close()
