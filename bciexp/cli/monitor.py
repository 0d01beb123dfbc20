"""Watch the headset go on: live traces, spectrum and contact. Nothing is recorded."""

import argparse

from bciexp.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rig", default="demo", help="a shipped name or a path (default: %(default)s)")
    parser.add_argument("--protocol", help="show this protocol's channels (default: all of the amplifier's)")


def run(args: argparse.Namespace) -> int:
    from bciexp.console import open_console
    from bciexp.engine.messages import Monitor
    from bciexp.protocol.files import read_protocol, read_rig
    from bciexp.protocol.shipped import shipped_protocols

    protocol = read_protocol(args.protocol or shipped_protocols()["donning"]).require()
    code = open_console(Monitor(protocol, read_rig(args.rig).require(), every_channel=args.protocol is None))
    if args.json:
        print_json({})
    return code
