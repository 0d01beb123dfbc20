"""Writes what happens to the run's log, and tells the operator the same."""

import threading
from collections.abc import Callable
from typing import Any

from bciexp.session.clock import Clock
from bciexp.session.messages import Logged, Operator
from bciexp.storage.durable import AppendOnly
from bciexp.storage.records import Fact, Header, Record, Remark, Trial


class Journal:
    """What comes before the log is open is kept for it. Any thread may write.

    `before_trial` syncs the samples, so that no power cut leaves a trial in the log without them.
    """

    def __init__(self, clock: Clock, operator: Operator) -> None:
        self._clock, self._operator = clock, operator
        self._lock = threading.Lock()
        self._file: AppendOnly | None = None
        self._early: list[Record] = []
        self._began: float | None = None
        self.block = "session"
        self.before_trial: Callable[[], None] = lambda: None

    def open(self, file: AppendOnly, header: Header) -> None:
        with self._lock:
            file.append(b"".join(map(_line, [header, *self._early])))
            self._file, self._began = file, self._clock.now()
        self._operator.tell(Logged(header))

    @property
    def time_s(self) -> float:
        return 0.0 if self._began is None else round(self._clock.now() - self._began, 4)

    def write(self, record: Record) -> None:
        if isinstance(record, Trial):
            self.before_trial()
        with self._lock:
            if self._file:
                self._file.append(_line(record))
            else:
                self._early.append(record)
        self._operator.tell(Logged(record))

    def fact(self, name: str, /, **values: Any) -> None:
        self.write(Fact(block=self.block, name=name, time_s=self.time_s, values=values))

    def warn(self, text: str) -> None:
        self.write(Remark(kind="warning", block=self.block, time_s=self.time_s, text=text))

    def note(self, text: str) -> None:
        self.write(Remark(kind="note", block=self.block, time_s=self.time_s, text=text))

    def close(self) -> None:
        with self._lock:
            file, self._file = self._file, None
        if file:
            file.close()


def _line(record: Record) -> bytes:
    return record.model_dump_json().encode() + b"\n"
