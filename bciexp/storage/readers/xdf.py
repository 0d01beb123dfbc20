"""XDF, as LabRecorder writes it: one EEG stream, with the markers of all the others."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from bciexp.errors import UserError
from bciexp.storage.readers.recording import Channel, Given, Recording, assemble, electrode_kind, no_eeg, volts_per

Stream = dict[str, Any]
_EEG_TYPES = ("eeg", "exg")
_MARKER_TYPES = ("marker", "event", "trigger", "stim")


def read_xdf(file: Path, given: Given) -> Recording:
    streams, notes = _load(file)
    candidates = [stream for stream in streams if _is_eeg(stream)]
    if not candidates:
        raise no_eeg(file, [_describe(stream) for stream in streams])
    eeg = max(candidates, key=lambda stream: stream["time_series"].size)
    if left_out := [_describe(s) for s in streams if s is not eeg and not _is_markers(s) and len(s["time_stamps"])]:
        notes.append(f"The EEG is the stream {_describe(eeg)}. Left out: {', '.join(left_out)}.")

    stated_hz = float(_text(eeg["info"], "nominal_srate") or 0)
    sfreq = stated_hz or given.sfreq
    if not sfreq:
        raise UserError("the EEG stream does not give its sampling rate.", "Give it with --sfreq, in Hz.", file)
    measured_hz = eeg["info"].get("effective_srate")
    if measured_hz and abs(measured_hz / sfreq - 1) > 0.01:
        notes.append(f"The stream says {sfreq:g} Hz, but its time stamps show {measured_hz:.1f} Hz.")

    channels, unit_is_stated = _channels(eeg, given.volts(file) if given.unit else 1e-6)
    if not any(channel.kind == "eeg" for channel in channels):
        raise no_eeg(file, [channel.name for channel in channels])
    if not unit_is_stated and not given.unit:
        notes.append("The stream names no voltage unit, so µV is assumed, as is usual in XDF. If not, give --unit.")
    notes += given.unused(stated_hz, unit_is_stated)

    markers = [marker for stream in streams if _is_markers(stream) for marker in _markers(stream)]
    events = _on_samples(markers, eeg["time_stamps"], sfreq)
    if outside := len(markers) - len(events):
        notes.append(f"{outside} marker(s) lie before or after the EEG, and are left out.")
    breaks = [int(start) for start, _ in eeg["info"].get("segments", [])[1:]]
    return assemble(np.array(eeg["time_series"].T, dtype=float, order="C"), channels, sfreq, events, breaks, notes)


def _load(file: Path) -> tuple[list[Stream], list[str]]:
    import pyxdf

    try:
        with _log_of("pyxdf") as records:
            streams, _ = pyxdf.load_xdf(file)
    except Exception as error:  # pyxdf meets a damaged file with errors of every type.
        problem = f"this is not an XDF recording that can be read ({error})."
        raise UserError(problem, "Check that it is the right file, and was copied whole.", file) from error
    damaged = any(record.levelno >= logging.ERROR for record in records)
    return streams, ["Part of the file is damaged or cut off, and is left out."] if damaged else []


@contextmanager
def _log_of(name: str) -> Iterator[list[logging.LogRecord]]:
    """Collects a library's log, which would otherwise reach the terminal with its tracebacks."""
    handler, logger = BufferingHandler(capacity=1_000_000), logging.getLogger(name)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def _children(node: Any, *path: str) -> list[Any]:
    """pyxdf gives XML as dictionaries of lists, with None for an empty element."""
    found = node.get(path[0], []) if isinstance(node, dict) else []
    return _children(found[0], *path[1:]) if found and path[1:] else found


def _text(node: Any, key: str) -> str:
    return next((child.strip() for child in _children(node, key) if isinstance(child, str)), "")


def _describe(stream: Stream) -> str:
    return f'"{_text(stream["info"], "name")}" ({_text(stream["info"], "type")}, {len(stream["time_stamps"])} samples)'


def _entries(stream: Stream) -> list[Any]:
    return _children(stream["info"], "desc", "channels", "channel")


def _is_eeg(stream: Stream) -> bool:
    if _text(stream["info"], "channel_format") == "string" or not len(stream["time_stamps"]):
        return False
    return any(_text(node, "type").lower() in _EEG_TYPES for node in (stream["info"], *_entries(stream)))


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    named_so = any(word in _text(info, "type").lower() for word in _MARKER_TYPES)
    return _text(info, "channel_format") == "string" or named_so


def _channels(stream: Stream, default_volts: float) -> tuple[list[Channel], bool]:
    """The stream's channels, and whether every EEG channel names its unit."""
    entries = _entries(stream)
    channels, unit_is_stated = [], True
    for index in range(stream["time_series"].shape[1]):
        entry = entries[index] if index < len(entries) else None
        name = _text(entry, "label") or _text(entry, "name") or f"Channel {index + 1}"
        kind, volts = _text(entry, "type").lower() or "eeg", volts_per(_text(entry, "unit"))
        if kind in (*_EEG_TYPES, "eog", "ecg", "emg"):
            kind = electrode_kind(f"{kind} {name}")
            unit_is_stated &= volts is not None or kind != "eeg"
            channels.append(Channel(name, kind, volts or default_volts))
        else:
            channels.append(Channel(name, "misc", None))
    return channels, unit_is_stated


def _markers(stream: Stream) -> list[tuple[float, str]]:
    stamps, rows = stream["time_stamps"], stream["time_series"]
    if isinstance(rows, np.ndarray) and len(rows):
        if float(_text(stream["info"], "nominal_srate") or 0):
            # A trigger line sampled at a steady rate marks an event by changing.
            changed = np.diff(rows, axis=0, prepend=0).any(axis=1) & rows.any(axis=1)
            stamps, rows = stamps[changed], rows[changed]
        rows = [[f"{value:.10g}" for value in row] for row in rows]
    labels = ("/".join(filter(None, row)) for row in rows)
    return [(stamp, label) for stamp, label in zip(stamps, labels, strict=True) if label]


def _on_samples(markers: list[tuple[float, str]], stamps: Any, sfreq: float) -> list[tuple[float, str]]:
    """Markers by sample number. Going by the stamps keeps them in place across gaps and whatever the true rate."""
    slack_s = 1.001 / sfreq
    inside = [(stamp, label) for stamp, label in markers if stamps[0] - slack_s <= stamp <= stamps[-1] + slack_s]
    places = np.interp([stamp for stamp, _ in inside], np.maximum.accumulate(stamps), np.arange(len(stamps)))
    return [(float(place), label) for place, (_, label) in zip(places, inside, strict=True)]
