"""Maps clock time to sample numbers, from time stamps that drift, jitter, come in lumps and have holes."""

from bisect import bisect_right
from collections import deque

import numpy as np

from bciexp.arrays import Array

# The line is fitted to about the last minute, so it follows a crystal that warms up.
_POINT_SPACING_S = 0.1
_POINTS = 600
_USUAL_DRIFT = 300e-6
# A late packet is soon followed by punctual ones. After lost samples, all later stamps are late.
_CONFIRM_S = 0.3
_CONFIRM_CHUNKS = 3


class _Line:
    """Time against sample number, within one stretch that has no gap."""

    def __init__(self, first: int, period: float, before: "_Line | None") -> None:
        self.first = first
        self.period = self._expected_period = period
        self.jitter: float = before.jitter if before else 0.0
        self._seen: int = before._seen if before else 0
        self._points: deque[tuple[float, float]] = deque(maxlen=_POINTS)
        self.origin = self.centre = (0.0, 0.0)

    def __bool__(self) -> bool:
        return bool(self._points)

    @property
    def tolerance(self) -> float:
        return max(0.75 * self.period + 0.001, 6 * self.jitter) + 0.1 / max(self._seen, 1)

    def time(self, sample: Array | float) -> Array:
        return np.asarray(self.centre[1] + (sample - self.centre[0]) * self.period)

    def sample(self, time: float) -> float:
        return self.centre[0] + (time - self.centre[1]) / self.period

    def add(self, sample: float, time: float) -> None:
        if self._points and (sample - self._points[-1][0]) * self.period < _POINT_SPACING_S:
            return
        self._points.append((sample, time))
        self._seen += 1
        points = np.array(self._points)
        mean = points.mean(axis=0)
        self.centre = float(mean[0]), float(mean[1])
        if len(points) < 20:
            self.origin = self.centre
        if len(points) < 4:
            return
        samples, times = (points - mean).T
        spread = samples @ samples
        slope = samples @ times / spread
        noise = np.sum((times - slope * samples) ** 2) / (len(points) - 2)
        self.jitter = float(np.sqrt(noise)) if len(points) >= min(self._seen, 10) else self.jitter
        # Few noisy points give a wild slope, so it is shrunk toward the expected one unless it clearly differs.
        excess, variance = slope - self._expected_period, noise / spread
        prior = max((_USUAL_DRIFT * self._expected_period) ** 2, excess**2 - 16 * variance)
        self.period = float(self._expected_period + excess * prior / (prior + variance))


class ClockFit:
    """Feed it every chunk's stamps. The first `settled` samples are known to be in line, or to follow a known gap."""

    def __init__(self, sfreq: float) -> None:
        self._nominal_period = 1 / sfreq
        self._lines = [_Line(0, 1 / sfreq, None)]
        self._count = 0
        self._open_stamp: float | None = None
        self._doubtful: list[tuple[Array, Array]] = []
        self.settled = 0

    @property
    def gaps(self) -> list[int]:
        """The first sample after each gap."""
        return [line.first for line in self._lines[1:]]

    @property
    def settled_time(self) -> float:
        return self.time_of(self.settled - 1) if self.settled else -np.inf

    @property
    def measured_sfreq(self) -> float:
        """Over the longest stretch without a gap."""
        ends = [*self.gaps, self.settled]
        line, _ = max(zip(self._lines, ends, strict=True), key=lambda pair: pair[1] - pair[0].first)
        samples, seconds = np.subtract(line.centre, line.origin)
        return float(samples / seconds) if seconds > _POINTS * _POINT_SPACING_S * 5 else 1 / line.period

    def time_of(self, sample: int) -> float:
        return float(self._lines[bisect_right(self.gaps, sample)].time(sample))

    def sample_at(self, time: float) -> int:
        """The nearest sample. A time inside a gap gives the first sample after it."""
        later = None
        for line in filter(None, reversed(self._lines)):
            sample = round(line.sample(time))
            if sample >= line.first:
                return sample if later is None else min(sample, later)
            later = line.first
        return 0

    def feed(self, stamps: Array, after_gap: bool = False) -> None:
        if after_gap and self._count:
            self._doubtful, self._open_stamp = [], None
            self._restart(self._count, trusting=False)
        samples = np.arange(self._count, self._count + len(stamps))
        self._count += len(stamps)
        if self._open_stamp is not None:
            samples, stamps = np.append(samples[0] - 1, samples), np.append(self._open_stamp, stamps)
        # In a lump that shares one stamp, that stamp is true only of the last sample.
        true = np.abs(np.diff(stamps)) > self._nominal_period / 2
        line = self._lines[-1]
        ends_a_lump = not line or bool(abs(stamps[-1] - line.time(samples[-1])) <= line.tolerance)
        true = np.append(true, ends_a_lump or (len(true) > 0 and bool(true[-1])))
        self._open_stamp = None if true[-1] else float(stamps[-1])
        if true.any():
            self._weigh(samples[true], stamps[true])

    def _restart(self, first: int, trusting: bool) -> None:
        before = self._lines.pop() if self._lines[-1].first == first else self._lines[-1]
        self._lines.append(_Line(first, before.period, before if trusting else None))
        self.settled = first

    def _weigh(self, samples: Array, stamps: Array) -> None:
        line = self._lines[-1]
        if not line:
            line.add(samples[0], stamps[0])
        in_line = np.abs(stamps - line.time(samples)) <= line.tolerance
        if in_line[-1]:
            # The late stamps that came before count too: they are this stream's jitter.
            for late_samples, late_stamps in self._doubtful[-1:]:
                excess = np.clip(late_stamps[-1] - line.time(late_samples[-1]), -line.tolerance, line.tolerance)
                line.add(late_samples[-1], line.time(late_samples[-1]) + excess)
            self._doubtful = []
            line.add(samples[in_line].mean(), stamps[in_line].mean())
            self.settled = int(samples[-1]) + 1
            return
        if in_line.any():
            good = np.flatnonzero(in_line)[-1] + 1
            self._weigh(samples[:good], stamps[:good])
            samples, stamps = samples[good:], stamps[good:]
        self._doubtful.append((samples, stamps))
        lasted_s = abs(stamps[-1] - self._doubtful[0][1][0])
        if lasted_s > 3 * _CONFIRM_S or (lasted_s > _CONFIRM_S and len(self._doubtful) >= _CONFIRM_CHUNKS):
            doubtful, self._doubtful = self._doubtful, []
            self._restart(self.settled, trusting=True)
            for chunk in doubtful:
                self._weigh(*chunk)
