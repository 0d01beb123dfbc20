"""Seeded, balanced orders of targets."""

from collections.abc import Sequence

import numpy as np

from bciexp.stimuli.presentation import IDLE


def balanced(names: Sequence[str], rounds: int, rng: "np.random.Generator", idle_trials: int = 0) -> list[str]:
    """Each name once per round, shuffled, so that a block that is cut short is still balanced.

    Idle trials are spread evenly over the rounds.
    """
    order: list[str] = []
    for done in range(rounds):
        idle = (done + 1) * idle_trials // rounds - done * idle_trials // rounds
        members = [*names, *[IDLE] * idle]
        order += [members[index] for index in rng.permutation(len(members))]
    return order
