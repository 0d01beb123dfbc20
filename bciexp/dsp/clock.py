"""Maps clock time to sample numbers, from time stamps that drift, jitter, come in lumps and have holes."""

from bisect import bisect_right

import numpy as np

from bciexp.arrays import Array

# The line is fitted to about the last minute, so it follows a crystal that warms up.
_POINT_SPACING_S = 0.1
_POINTS = 600
_USUAL_DRIFT = 300e-6
_WORST_DRIFT = 0.05
# A late packet is soon followed by punctual ones. After lost samples, all later stamps are late.
_CONFIRM_S = 0.3
_CONFIRM_CHUNKS = 3
_STALL_S = 0.09
_YOUNG_POINTS = 5


class _Line:
    """Time against sample number, within one stretch that has no gap."""

    def __init__(self, first: int, period: float, before: "_Line | None") -> None:
        self.first, self._expected_period = first, period
        self._inherited: tuple[float, int] = (before.jitter, before._seen) if before else (0.0, 0)
        self.origin = self.centre = (0.0, 0.0)
        self.forget()

    def forget(self) -> None:
        self.period = self._expected_period
        self.jitter, self._seen = self._inherited
        self._points = np.empty((0, 2))

    def __bool__(self) -> bool:
        return len(self._points) > 0

    @property
    def trusted_period(self) -> float:
        return self.period if len(self._points) >= 4 * _YOUNG_POINTS else self._expected_period

    @property
    def scatter(self) -> float:
        """How far a punctual stamp may lie off the line, by the jitter that has been seen."""
        return max(0.75 * self.period + 0.001, 6 * self.jitter)

    @property
    def tolerance(self) -> float:
        return self.scatter + 0.1 / max(self._seen, 1)

    def began_late(self, sample: float, time: float) -> bool:
        """Whether this stamp is so early that the line's first ones must have been those of a backlog."""
        slack = self.scatter + _WORST_DRIFT * (sample - self.centre[0]) * self.period
        return len(self._points) < _YOUNG_POINTS and bool(time < self.time(sample) - slack)

    def time(self, sample: Array | float) -> Array:
        return np.asarray(self.centre[1] + (sample - self.centre[0]) * self.period)

    def sample(self, time: float) -> float:
        return self.centre[0] + (time - self.centre[1]) / self.period

    def add(self, sample: float, time: float) -> None:
        if self and (sample - self._points[-1, 0]) * self.period < _POINT_SPACING_S:
            return
        points = self._points = np.concatenate([self._points[1 - _POINTS :], [(sample, time)]])
        self._seen += 1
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
        excess, variance = slope - self._expected_period, max(noise, self.jitter**2) / spread
        prior = max((_USUAL_DRIFT * self._expected_period) ** 2, excess**2 - 16 * variance)
        limit = _WORST_DRIFT * self._expected_period
        self.period = float(self._expected_period + np.clip(excess * prior / (prior + variance), -limit, limit))


class ClockFit:
    """Feed it every chunk's stamps. The first `settled` samples are known to be in line, or to follow a known gap."""

    def __init__(self, sfreq: float) -> None:
        self._nominal_period = 1 / sfreq
        self._lines = [_Line(0, 1 / sfreq, None)]
        self._count = 0
        self._open_stamp: float | None = None
        self._doubtful: list[tuple[Array, Array]] = []
        self._caught_up_at = -np.inf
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
        if len(true) and true[-1]:
            ends_a_lump = True
        elif line:
            ends_a_lump = bool(abs(stamps[-1] - line.time(samples[-1])) <= max(line.period / 2, 3 * line.jitter))
        else:
            # A gap's length is wanted at once. Should the lump go on, the line starts again.
            ends_a_lump = True
        true = np.append(true, ends_a_lump)
        self._open_stamp = None if ends_a_lump else float(stamps[-1])
        if true.any():
            self._weigh(samples[true], stamps[true])

    def _restart(self, first: int, trusting: bool) -> None:
        before = self._lines.pop() if self._lines[-1].first == first else self._lines[-1]
        self._lines.append(_Line(first, before.trusted_period, before if trusting else None))
        self.settled, self._caught_up_at = first, -np.inf

    def _weigh(self, samples: Array, stamps: Array) -> None:
        line = self._lines[-1]
        if not line:
            line.add(samples[0], stamps[0])
        if line.began_late(samples[-1], stamps[-1]):
            line.forget()
            line.add(samples[-1], stamps[-1])
            self._doubtful = []
        in_line = np.abs(stamps - line.time(samples)) <= line.tolerance
        if in_line[-1]:
            self._dismiss_doubt(float(stamps[-1]))
            if stamps[-1] >= self._caught_up_at:
                line.add(samples[in_line].mean(), stamps[in_line].mean())
            self.settled = int(samples[-1]) + 1
            return
        if in_line.any():
            good = np.flatnonzero(in_line)[-1] + 1
            self._weigh(samples[:good], stamps[:good])
            samples, stamps = samples[good:], stamps[good:]
        self._doubtful.append((samples, stamps))
        if self._stays_out_of_line():
            self._restart_at_doubt()

    def _dismiss_doubt(self, now: float) -> None:
        """Stamps that were a little off count, as this stream's jitter. The end of a stall would bend the line."""
        line, doubtful, self._doubtful = self._lines[-1], self._doubtful, []
        late_s = [np.max(stamps - line.time(samples)) for samples, stamps in doubtful]
        if late_s and max(late_s) > _STALL_S:
            self._caught_up_at = now + _CONFIRM_S
        elif late_s:
            sample = doubtful[-1][0][-1]
            excess = doubtful[-1][1][-1] - line.time(sample)
            line.add(sample, line.time(sample) + np.clip(excess, -line.tolerance, line.tolerance))

    def _stays_out_of_line(self) -> bool:
        """A link that has stalled catches up. After a gap, the stamps stay as late as they are."""
        line, (samples, stamps) = self._lines[-1], self._doubtful[-1]
        late_s = stamps[-1] - line.time(samples[-1])
        for chunks, (earlier_samples, earlier_stamps) in enumerate(reversed(self._doubtful), 1):
            lasted_s = abs(stamps[-1] - earlier_stamps[0])
            if lasted_s > (_CONFIRM_S if chunks >= _CONFIRM_CHUNKS else 3 * _CONFIRM_S):
                caught_up_s = earlier_stamps[0] - line.time(earlier_samples[0]) - late_s
                return bool(late_s < 0 or caught_up_s < line.scatter + _WORST_DRIFT * lasted_s)
        return False

    def _restart_at_doubt(self) -> None:
        line, doubtful, self._doubtful = self._lines[-1], self._doubtful, []
        samples, stamps = map(np.concatenate, zip(*doubtful, strict=True))
        # What comes first after a gap is often a backlog. Its stamps are later than those that follow it.
        late_s = stamps - line.time(samples)
        punctual = samples[np.argmax(late_s <= np.minimum.accumulate(late_s[::-1])[::-1] + line.scatter)]
        self._restart(self.settled, trusting=True)
        for samples, stamps in doubtful:
            if samples[-1] >= punctual:
                self._weigh(samples[samples >= punctual], stamps[samples >= punctual])
