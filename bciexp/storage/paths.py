"""Where the files of one recording lie in a study folder."""

import re
from dataclasses import dataclass
from pathlib import Path

_NAME = re.compile(r"sub-(?P<subject>\w+?)_ses-(?P<session>\d+)_task-(?P<task>\w+?)_run-(?P<run>\d+)_eeg")


@dataclass(frozen=True, order=True)
class RunPaths:
    """A session has one run, and one more each time that it is resumed."""

    study: Path
    subject: str
    session: int
    run: int
    task: str

    @classmethod
    def of(cls, recording: Path) -> "RunPaths | None":
        """From a run's .vhdr, .eeg or .vmrk. None if the file is not named and placed like one."""
        recording = recording.resolve()
        if len(recording.parents) < 4 or not (name := _NAME.fullmatch(recording.stem)):
            return None
        return cls(recording.parents[3], name["subject"], int(name["session"]), int(name["run"]), name["task"])

    @property
    def _folder(self) -> Path:
        return Path(f"sub-{self.subject}", f"ses-{self.session:02d}")

    @property
    def stem(self) -> str:
        return f"sub-{self.subject}_ses-{self.session:02d}_task-{self.task}_run-{self.run:02d}"

    def eeg_file(self, ending: str) -> Path:
        return self.study / self._folder / "eeg" / f"{self.stem}_{ending}"

    def source_file(self, ending: str) -> Path:
        return self.study / "sourcedata" / self._folder / f"{self.stem}_{ending}"

    @property
    def recording(self) -> Path:
        return self.eeg_file("eeg.vhdr")

    @property
    def log(self) -> Path:
        return self.source_file("log.jsonl")

    @property
    def report(self) -> Path:
        return self.study / "derivatives" / "reports" / self._folder / f"{self.stem}_report.html"

    def seen_from(self, study: Path) -> str:
        """The recording's path as a log stores it: relative where it can be, so that a study can be moved."""
        inside = self.study.resolve() == study.resolve()
        return (self.recording.relative_to(self.study) if inside else self.recording).as_posix()
