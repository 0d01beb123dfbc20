"""Measure the delays of the screen and the speakers, with a photodiode or a microphone."""

import argparse
import sys
from dataclasses import asdict

from bciexp.cli import output
from bciexp.errors import UserError

NOT_FOUND = 1
_FEWEST, _MOST = 3, 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rig", required=True, help="a rig file that names the channels under `sensors`")
    parser.add_argument("--repeats", metavar="N", type=int, default=20, help="flashes and clicks (default: 20 each)")
    parser.add_argument("--write", action="store_true", help="write the delays into the rig file without asking")


def run(args: argparse.Namespace) -> int:
    from bciexp.cli.terminal import Terminal
    from bciexp.engine.timing import measure_timing
    from bciexp.protocol.files import read_rig
    from bciexp.protocol.rig_delays import write_delays
    from bciexp.session.marker_check import describe

    if not _FEWEST <= args.repeats <= _MOST:
        raise UserError(f"--repeats is {args.repeats}.", f"Give a number from {_FEWEST} to {_MOST}.")
    rig = read_rig(args.rig)
    settings, operator = rig.require(), Terminal(attended=False, verbose=False)
    if settings.sensors.microphone:
        output.asides.print("Clicks will be played. Nobody should wear the headphones.")
    with operator.catching_interrupts():
        measured = measure_timing(settings, operator, args.repeats)
    delays_ms = {name: delays.delay_ms for name, delays in measured.items() if delays.delay_ms is not None}
    for name, delays in measured.items():
        advice = f"The rig says {getattr(settings, name).delay_ms:g} ms." if name in delays_ms else "Check the sensor."
        (output.asides if args.json else output.terminal).print(f"{name}: {describe(name, delays)} {advice}")
    written = bool(delays_ms) and (args.write or _agrees(f"Write the delays into {rig.file}? [yes/no]"))
    if written:
        write_delays(rig.file, delays_ms)
        output.asides.print(f"The delays are now in {rig.file}.")
    if args.json:
        output.print_json({"delays": {name: asdict(delays) for name, delays in measured.items()}, "written": written})
    return 0 if len(delays_ms) == len(measured) else NOT_FOUND


def _agrees(question: str) -> bool:
    output.asides.print(question, end=" ")
    return bool(sys.stdin) and sys.stdin.readline().strip().casefold() in ("y", "yes")
