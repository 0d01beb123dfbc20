"""Name the shipped protocols and rigs."""

import argparse
import re
from pathlib import Path

from bciexp.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from bciexp.protocol.shipped import shipped_protocols, shipped_rigs

    shipped = {"protocols": shipped_protocols(), "rigs": shipped_rigs()}
    listing = {
        kind: [{"name": name, "summary": _summary(file), "file": file} for name, file in files.items()]
        for kind, files in shipped.items()
    }
    if args.json:
        print_json(listing)
        return 0
    for kind, entries in listing.items():
        print(f"{kind.capitalize()}:")
        for entry in entries:
            print(f"  {entry['name']:<22} {entry['summary']}")
    return 0


def _summary(file: Path) -> str:
    """Shipped files have it as plain text, which saves reading them all against the schema."""
    found = re.search(r"^summary: *(?:>-?)?(.*(?:\n +.*)*)", file.read_text(encoding="utf-8"), re.MULTILINE)
    return " ".join(found[1].split()).strip('"') if found else ""
