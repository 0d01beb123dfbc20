"""Prints results. Users' text is never read as markup."""

import io
import json
import sys
from typing import TYPE_CHECKING, Any

from bciexp.errors import Fault

if TYPE_CHECKING:
    from rich.console import Console

    terminal: Console
    asides: Console


def __getattr__(name: str) -> Any:
    """`terminal` prints results, and `asides` all else, on standard error. rich loads on first use."""
    if name not in ("terminal", "asides"):
        raise AttributeError(name)
    from rich.console import Console

    globals()[name] = Console(stderr=name == "asides", markup=False, highlight=False, emoji=False, soft_wrap=True)
    return globals()[name]


def print_json(data: object) -> None:
    print(json.dumps(data, default=str))


def fault_as_data(fault: Fault) -> dict[str, object]:
    return {"file": fault.file, "line": fault.line, "problem": fault.problem, "remedy": fault.remedy}


def survive_any_code_page() -> None:
    """A Windows console or pipe may lack µ or Hangul, and that must not end a session."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
