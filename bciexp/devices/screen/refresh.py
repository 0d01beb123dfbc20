"""Measures the refresh rate, and keeps frames on its grid."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array
from bciexp.errors import DeviceError

_SAME_RATE = 0.02
_REGULAR = 0.08
_FASTEST_MONITOR_HZ = 1000

Flip = Callable[[], float]
"""Swaps the buffers, and gives the time just after."""


@dataclass(frozen=True)
class Refresh:
    """`hz` is the rate for which flicker is made. Unless `synced`, frames are paced by the clock."""

    hz: float
    synced: bool
    measured_hz: float


def measure(flip: Flip, expected_hz: float, sleep: Callable[[float], None] = time.sleep) -> Refresh:
    """A slow software renderer can flip at a monitor's pace, but only vertical sync keeps that pace after a delay."""

    def intervals(frames: int, delay_s: float) -> Array:
        flips = []
        for _ in range(frames + 1):
            sleep(delay_s)
            flips.append(flip())
        return np.diff(flips)

    intervals(10, 0)
    free = intervals(30, 0)
    period = float(np.median(free))
    delayed = intervals(30, 0.4 * period)
    on_the_beat = np.abs(np.concatenate([free, delayed]) / period - 1) < _REGULAR
    if on_the_beat.mean() < 0.75 or period < 1 / _FASTEST_MONITOR_HZ:
        return Refresh(expected_hz, False, 1 / period)
    longer = intervals(90, 0)
    hz = 1 / float(np.polyfit(np.cumsum(np.round(longer / period)), np.cumsum(longer), 1)[0])
    if abs(hz / expected_hz - 1) > _SAME_RATE:
        raise DeviceError(
            f"the rig says that the screen runs at {expected_hz:g} Hz, and it runs at {hz:.1f} Hz.",
            f"Set `refresh_hz: {hz:.0f}` in the rig, or choose the right monitor with `number`.",
        )
    return Refresh(hz, True, hz)


class FrameGrid:
    """Gives each frame its slot, so that a dropped frame costs one frame and not the phase of the rest."""

    def __init__(
        self, refresh: Refresh, flip: Flip, now: Callable[[], float], sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._refresh, self._flip, self._now, self._sleep = refresh, flip, now, sleep
        self._began = self._last = 0.0
        self.slot = 0
        self.dropped = 0

    def flip(self) -> float:
        """Shows what was drawn for `slot`, and moves `slot` on to the next that can still be met."""
        hz = self._refresh.hz
        if self.slot == 0:
            self._began = self._now()
        elif not self._refresh.synced:
            self._sleep(max(0.0, self._began + self.slot / hz - self._now()))
        flipped = self._flip()
        if self._refresh.synced:
            # Counting from the last flip, not the first, keeps a small error in the rate from adding up.
            missed = round((flipped - self._last) * hz) - 1 if self.slot else 0
        else:
            missed = int((flipped - self._began) * hz) - self.slot
        self._last = flipped
        self.dropped += max(missed, 0)
        self.slot += 1 + max(missed, 0)
        return flipped
