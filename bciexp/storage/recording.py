"""Writes a run's EEG and markers as BrainVision, with the BIDS files that go with them, and reads samples back."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bciexp.arrays import Array
from bciexp.errors import UserError
from bciexp.storage.durable import AppendOnly, write_atomically
from bciexp.storage.montage import Montage
from bciexp.storage.paths import RunPaths
from bciexp.storage.study import tsv_cell

_SAMPLE = np.dtype("<f4")


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


class Samples:
    """The samples of a recording on disk. The file may still be growing."""

    def __init__(self, file: Path, channels: int) -> None:
        self._file, self._channels = file, channels

    def __len__(self) -> int:
        return self._file.stat().st_size // (_SAMPLE.itemsize * self._channels)

    def read(self, first: int, stop: int, picks: Sequence[int]) -> Array:
        """(picks, samples) in µV."""
        width = self._channels
        try:
            flat = np.fromfile(self._file, _SAMPLE, (stop - first) * width, offset=first * width * _SAMPLE.itemsize)
        except OSError as error:
            raise UserError(f"cannot read the samples: {error.strerror}.", "Is the drive there?", self._file) from error
        if len(flat) < (stop - first) * width:
            raise UserError("this recording ends before its last trial.", "Restore it from a copy.", self._file)
        return np.ascontiguousarray(flat.reshape(-1, width)[:, list(picks)].T, dtype=float)


class RecordingWriter:
    """Once `append` has been called, the files open in MNE at any moment."""

    def __init__(self, paths: RunPaths, montage: Montage, sidecar: Mapping[str, object]) -> None:
        self._paths, self._montage, self._sidecar = paths, montage, dict(sidecar)
        self._data = AppendOnly(paths.eeg_file("eeg.eeg"))
        self._markers = AppendOnly(paths.eeg_file("eeg.vmrk"), self._marker_header().encode())
        self._events = AppendOnly(paths.eeg_file("events.tsv"), b"onset\tduration\ttrial_type\tsample\n")
        self._marker_count = 1
        self.count = 0
        self.samples = Samples(self._data.path, len(montage.channels))
        write_atomically(paths.eeg_file("channels.tsv"), self._channel_table())
        self._write_sidecar()

    def append(self, samples: Array) -> None:
        """`samples` is (samples, channels)."""
        self._data.append(np.ascontiguousarray(samples, _SAMPLE).data.cast("B"))
        if not self.count:
            # The header makes it a recording, and MNE cannot open one that has no samples.
            write_atomically(self._paths.recording, self._header())
        self.count += len(samples)

    def mark(self, text: str, sample: int) -> None:
        """MNE drops a marker that lies past the last sample, so its sample must have been appended."""
        self._marker_count += 1
        self._markers.append(f"Mk{self._marker_count}=Comment,{_escaped(text)},{sample + 1},1,0\n".encode())
        self._events.append(f"{sample / self._montage.sfreq:.6f}\t0\t{text}\t{sample}\n".encode())

    def sync(self) -> None:
        for file in (self._data, self._markers, self._events):
            file.sync()

    def close(self) -> None:
        for file in (self._data, self._markers, self._events):
            file.close()

    def finish(self, has_gaps: bool) -> None:
        """Adds what is known only at the end."""
        self._sidecar["RecordingDuration"] = self.count / self._montage.sfreq
        self._sidecar["RecordingType"] = "discontinuous" if has_gaps else "continuous"
        self._write_sidecar()

    def _write_sidecar(self) -> None:
        eeg = sum(channel.is_eeg for channel in self._montage.channels)
        known = {
            "SamplingFrequency": self._montage.sfreq,
            "SoftwareFilters": "n/a",
            "EEGChannelCount": eeg,
            "MiscChannelCount": len(self._montage.channels) - eeg,
            "ManufacturersModelName": self._montage.device or "n/a",
        }
        text = json.dumps({**known, **self._sidecar}, indent=2, ensure_ascii=False)
        write_atomically(self._paths.eeg_file("eeg.json"), text)

    def _channel_table(self) -> str:
        rows = (
            f"{tsv_cell(channel.name)}\t" + ("EEG\tµV" if channel.is_eeg else "MISC\tn/a")
            for channel in self._montage.channels
        )
        return "\n".join(["name\ttype\tunits", *rows, ""])

    def _header(self) -> str:
        channels = (
            f"Ch{number}={_escaped(channel.name)},,1,{'µV' if channel.is_eeg else 'n/a'}"
            for number, channel in enumerate(self._montage.channels, 1)
        )
        lines = [
            "Brain Vision Data Exchange Header File Version 1.0",
            "",
            "[Common Infos]",
            "Codepage=UTF-8",
            f"DataFile={self._data.path.name}",
            f"MarkerFile={self._markers.path.name}",
            "DataFormat=BINARY",
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(self._montage.channels)}",
            f"SamplingInterval={1e6 / self._montage.sfreq!r}",
            "",
            "[Binary Infos]",
            "BinaryFormat=IEEE_FLOAT_32",
            "",
            "[Channel Infos]",
            *channels,
            "",
            "[Comment]",
            "",
        ]
        return "\n".join(lines)

    def _marker_header(self) -> str:
        lines = [
            "Brain Vision Data Exchange Marker File, Version 1.0",
            "",
            "[Common Infos]",
            "Codepage=UTF-8",
            f"DataFile={self._data.path.name}",
            "",
            "[Marker Infos]",
            f"Mk1=New Segment,,1,1,0,{datetime.now(UTC):%Y%m%d%H%M%S%f}",
            "",
        ]
        return "\n".join(lines)
