"""What every reader returns, and the steps that they share."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from bciexp.arrays import Array
from bciexp.errors import UserError

# Annotates lost samples. MNE leaves out epochs that touch an annotation beginning with BAD.
GAP = "BAD_gap"

_VOLTS = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_BODY_SIGNAL = re.compile(r"(?<![a-z])[hv]?(eog|ecg|ekg|emg)", re.IGNORECASE)


@dataclass(frozen=True)
class Recording:
    """`raw` holds volts, and its annotations are the events. `notes` are sentences for the experimenter."""

    raw: mne.io.BaseRaw
    rail_uv: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def electrodes(self) -> list[str]:
        """The channels that measure a voltage on the body: EEG, and any EOG, ECG, EMG or spare input."""
        return [
            channel["ch_name"]
            for channel, kind in zip(self.raw.info["chs"], self.raw.get_channel_types(), strict=True)
            if kind in ("eeg", "eog", "ecg", "emg") or (kind == "misc" and channel["unit"] == FIFF.FIFF_UNIT_V)
        ]

    def chunks_uv(self, names: Sequence[str], seconds: float = 10.0) -> Iterator[Array]:
        """The named channels in µV, as consecutive (channels, samples), so that a long file need not fit in memory."""
        picks = [self.raw.ch_names.index(name) for name in names]
        length = math.ceil(seconds * self.raw.info["sfreq"])
        for start in range(0, self.raw.n_times, length):
            try:
                chunk = self.raw.get_data(picks, start, min(start + length, self.raw.n_times), verbose="error")
            except Exception as error:  # MNE meets damage with errors of every type.
                problem = f"the samples after {start / self.raw.info['sfreq']:g} s cannot be read ({error})."
                raise UserError(problem, "Check that the file was copied whole.", self.raw.filenames[0]) from error
            yield chunk * 1e6


@dataclass(frozen=True)
class Given:
    """What the user has said about a file, in case the file does not."""

    sfreq: float | None
    unit: str | None

    def volts(self, file: Path) -> float:
        """The size of the given unit, for a file that names none."""
        if volts := volts_per(self.unit or ""):
            return volts
        remedy = "Give it with --unit: V, mV, uV or nV. Most EEG programs write uV."
        raise UserError("the file does not say in which unit its EEG is.", remedy, file)

    def unused(self, sfreq: float | None, unit_is_stated: bool) -> list[str]:
        """Notes on what was given in vain, because the file states it."""
        notes = []
        if self.sfreq and sfreq and not math.isclose(self.sfreq, sfreq):
            notes.append(f"The file gives its rate as {sfreq:g} Hz, so --sfreq {self.sfreq:g} is not used.")
        if self.unit and unit_is_stated:
            notes.append(f"The file gives its own unit, so --unit {self.unit} is not used.")
        return notes


@dataclass(frozen=True)
class Channel:
    """`kind` is a channel type of MNE. `volts` is the size of the values' unit, or None if they are no voltage."""

    name: str
    kind: str
    volts: float | None


def volts_per(unit: str) -> float | None:
    """The size of a unit such as "µV", "uV" or "microvolts"; None if it is no voltage."""
    match = re.fullmatch(r"(.*?)[ -]?v(?:olts?)?", unicodedata.normalize("NFKC", unit).strip().casefold())
    return _VOLTS.get(match[1]) if match else None


def electrode_kind(name: str) -> str:
    """EEG, unless the name says eye, heart or muscle."""
    match = _BODY_SIGNAL.search(name)
    return match[1].lower().replace("ekg", "ecg") if match else "eeg"


def no_eeg(file: Path, holds: Sequence[str]) -> UserError:
    listed = ", ".join(holds[:12]) + (", …" if len(holds) > 12 else "")
    return UserError("this file holds no EEG.", f"It holds: {listed or 'nothing'}. Choose another file.", file)


def assemble(
    values: Array,
    channels: Sequence[Channel],
    sfreq: float,
    events: Sequence[tuple[float, str]],
    breaks: Sequence[int],
    notes: Sequence[str],
    rail_uv: float | None = None,
) -> Recording:
    """A recording from (channels, samples), which it takes over. Events and breaks are placed by sample number."""
    notes = list(notes)
    gaps = [(at - 1, 1) for at in breaks]
    if gaps:
        notes.append(f"The time stamps show {len(gaps)} gap(s), the first at {breaks[0] / sfreq:.1f} s.")
    if holes := _fill_holes(values, channels):
        notes.append(f"EEG values are missing in {len(holes)} place(s), the first at {holes[0][0] / sfreq:.1f} s.")
    gaps += holes
    values *= np.array([[channel.volts or 1.0] for channel in channels])

    if twice := [name for name, count in Counter(channel.name for channel in channels).items() if count > 1]:
        notes.append(f"Channels that share a name are numbered: {', '.join(twice)}.")
    with mne.use_log_level("error"):
        info = mne.create_info([c.name for c in channels], sfreq, [c.kind for c in channels])
        for entry, channel in zip(info["chs"], channels, strict=True):
            entry["unit"] = FIFF.FIFF_UNIT_V if channel.volts else FIFF.FIFF_UNIT_NONE
        raw = mne.io.RawArray(values, info)
        marks = [(at, 0, label) for at, label in events] + [(at, length, GAP) for at, length in gaps]
        if marks:
            onsets, lengths, labels = zip(*marks, strict=True)
            raw.set_annotations(mne.Annotations(np.divide(onsets, sfreq), np.divide(lengths, sfreq), labels))
    return Recording(raw, rail_uv, tuple(notes))


def _fill_holes(values: Array, channels: Sequence[Channel]) -> list[tuple[int, int]]:
    """Bridges values that are not numbers, which would spoil every filter. Gives the EEG's holes as (start, length)."""
    lost = np.zeros(values.shape[1], dtype=bool)
    for row, channel in zip(values, channels, strict=True):
        missing = ~np.isfinite(row)
        if missing.all():
            row[:] = 0
        elif missing.any():
            row[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), row[~missing])
            if channel.kind == "eeg":
                lost |= missing
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop - start) for start, stop in edges.tolist()]
