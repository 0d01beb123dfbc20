"""Write a stored session as EDF+ or FIF, with its markers."""

import argparse
from pathlib import Path

from bciexp.cli import output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="a session's .vhdr")
    parser.add_argument("file", type=Path, metavar="FILE", help="the new file, ending in .edf or .fif")


def run(args: argparse.Namespace) -> int:
    from bciexp.analysis.export import export

    notes = export(args.recording, args.file)
    if args.json:
        output.print_json({"file": args.file.resolve(), "notes": notes})
    else:
        print(f"Written: {args.file.resolve()}", *(f"Note: {note}" for note in notes), sep="\n")
    return 0
