"""The loop from looks to a decision. It is the same live, in the calibration estimate and in replay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bciexp.protocol.decision import Decision, Evidence, Look


@dataclass(frozen=True)
class Verdict:
    """The decision, with the last look and its evidence."""

    decision: str
    look: Look
    evidence: Evidence


def decide(rule: Decision, looks: Sequence[Look], weigh: Callable[[Look], Evidence]) -> Verdict:
    """Live, `weigh` waits for the look's samples."""
    history: list[Evidence] = []
    for look in looks:
        history.append(weigh(look))
        if (decision := rule.verdict(history, last=len(history) == len(looks))) is not None:
            return Verdict(decision, look, history[-1])
    raise AssertionError("a rule always decides at its last look")
