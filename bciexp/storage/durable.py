"""Files that stay whole when the process is killed, the power fails or the disk fills."""

import contextlib
import errno
import os
import threading
from pathlib import Path

from bciexp.errors import UserError


class StorageError(UserError):
    """The disk is full, gone or cannot be written."""

    @classmethod
    def at(cls, path: Path, error: OSError) -> "StorageError":
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return cls("the disk is full.", "Free some space. What was recorded until now is kept.", path)
        reason = (error.strerror or str(error)).lower()
        return cls(
            f"cannot write here: {reason}.", "Check that the drive is there, and that you may write to it.", path
        )


def write_atomically(path: Path, text: str) -> None:
    """A reader sees the old file or the new one, never a part."""
    # The leading dot hides what a crash leaves behind from the BIDS validator.
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(text.encode("utf-8", "replace"))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise StorageError.at(path, error) from error


class AppendOnly:
    """A new file that only grows. Each piece reaches the system in one call, whole or not at all."""

    def __init__(self, path: Path, start: bytes = b"") -> None:
        self.path = path
        self._size = 0
        self._lock = threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise StorageError.at(path, error) from error
        self.append(start)

    def append(self, data: bytes | memoryview) -> None:
        with self._lock:
            try:
                rest = memoryview(data)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                with contextlib.suppress(OSError):
                    self._file.truncate(self._size)
                    self._file.seek(self._size)
                raise StorageError.at(self.path, error) from error
            self._size += len(data)

    def sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
            # Writing to a deleted file raises nothing, yet all of it would be lost.
            self.path.stat()
        except OSError as error:
            raise StorageError.at(self.path, error) from error

    def close(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            os.fsync(self._file.fileno())
        with contextlib.suppress(OSError):
            self._file.close()
