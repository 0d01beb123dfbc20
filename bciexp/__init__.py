"""Runs a whole brain–computer interface session: stimuli, recording, decoding and feedback."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bciexp.analysis.export import load

__all__ = ["load"]


def __getattr__(name: str) -> Any:
    """`load` needs MNE, which no other import of this package should wait for."""
    if name == "load":
        from importlib import import_module

        return import_module("bciexp.analysis.export").load
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
