"""Blocks that only show text."""

import math

from bciexp.protocol.blocks import Break, Instructions
from bciexp.session.asking import ask
from bciexp.session.messages import Question
from bciexp.session.session import Session


def run_instructions(session: Session, block: Instructions) -> None:
    if block.duration_s is None:
        ask(session.rig, Question(block.text, ("Go on",), "Go on", who="participant"))
    else:
        session.rig.say(block.text)
        session.rig.wait(block.duration_s)


def run_break(session: Session, block: Break) -> None:
    if block.duration_s is None:
        run_instructions(session, block)
    else:
        count_down(session, block.text, block.duration_s)


def count_down(session: Session, text: str, seconds: float) -> None:
    rig = session.rig
    end = rig.now() + seconds
    while (left := math.ceil(end - rig.now() - 1e-6)) > 0:
        rig.say(text, f"{left // 60}:{left % 60:02d}")
        rig.wait_until(end - left + 1)
