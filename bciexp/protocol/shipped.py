"""The protocols and rigs that come with bciexp."""

from importlib.resources import files
from pathlib import Path


def shipped_protocols() -> dict[str, Path]:
    return _in("")


def shipped_rigs() -> dict[str, Path]:
    return _in("rigs")


def _in(folder: str) -> dict[str, Path]:
    return {file.stem: file for file in sorted((Path(str(files("bciexp.protocols"))) / folder).glob("*.yaml"))}
