"""What every benchmark shares: a row of results, its printer, and the place of the public recordings."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text


@dataclass(frozen=True)
class Row:
    """One measurement beside the figure that it should reach."""

    what: str
    measured: str
    reach: str
    holds: bool
    detail: str = ""


def rows_of(module: str, *arguments: float) -> list[Row]:
    return import_module(f"benchmarks.{module}").rows(*arguments)


def print_table(title: str, rows: Iterable[Row]) -> bool:
    """Prints the rows, and says whether all of them hold."""
    rows = list(rows)
    table = Table("What", "Measured", "Reach", "Holds", "Detail", title=title, show_lines=True)
    for row in rows:
        verdict = Text("yes", "green") if row.holds else Text("NO", "bold red")
        table.add_row(Text(row.what), Text(row.measured), Text(row.reach), verdict, Text(row.detail))
    console = Console()
    if not console.is_terminal:
        console.width = 160
    console.print(table)
    return all(row.holds for row in rows)


def shared_folder() -> Path:
    """The folder whose `data` holds the public recordings: BCIEXP_SHARED, or else `shared` beside the checkout."""
    folder = Path(os.environ.get("BCIEXP_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "data").is_dir():
        raise SystemExit(f"There are no recordings in {folder / 'data'}.\n  Put them there, or set BCIEXP_SHARED.")
    return folder
