"""List the screens, sound devices, LSL streams, NI cards and serial ports that this computer can see."""

import argparse
from collections.abc import Callable
from typing import Any

from bciexp.cli import output


def _screen(found: dict[str, Any]) -> str:
    rate = f"at {found['refresh_hz']:g} Hz" if found["refresh_hz"] else "(the system does not tell its rate)"
    return f"{found['number']}: {found['size_px'][0]} × {found['size_px'][1]} {rate}"


def _stream(found: dict[str, Any]) -> str:
    rate = f" at {found['sfreq']:g} Hz" if found["sfreq"] else ""
    source = f"from {found['host']}, source ID {found['source_id'] or 'none'}"
    return f"{found['name']}: {found['type']}, {found['channels']} channel(s){rate}, {source}"


_SECTIONS: dict[str, tuple[str, Callable[[dict[str, Any]], str]]] = {
    "screens": ("Screens", _screen),
    "sound": ("Sound devices", "{name}".format_map),
    "lsl": ("LSL streams", _stream),
    "ni": ("NI cards", "{name}: {product}".format_map),
    "serial": ("Serial ports", "{port}: {description}".format_map),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--grpc-address", metavar="HOST:PORT", help="ask NI's gRPC device server for its cards")


def run(args: argparse.Namespace) -> int:
    from bciexp.devices.survey import survey

    seen = survey(args.grpc_address)
    if args.json:
        output.print_json(seen)
        return 0
    for kind, (heading, describe) in _SECTIONS.items():
        output.terminal.print(heading, style="bold")
        for line in [describe(found) for found in seen[kind]["found"]] or [seen[kind]["problem"] or "None found."]:
            output.terminal.print("  " + "".join(sign if sign.isprintable() else " " for sign in line))
    return 0
