"""A task from outside the package: pull a knot to the flag by choosing the first target. Any other pulls it back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from bciexp.plugins import IDLE, Area, Box, Finding, Scene, Targets, Task, TaskState, Text


class TugOfWar(Task):
    """These fields are the task's keys in a protocol file."""

    steps: int = Field(4, ge=1, le=50, description="How far the flag is from the middle.")
    max_trials: int = Field(20, ge=1, le=1000, description="The task ends after this many trials.")

    def start(self, targets: Targets, rng: np.random.Generator) -> TaskState:
        name, label = next(iter(targets.items()))
        return Rope(self, name, label)

    def trials(self, targets: Targets) -> tuple[int, int]:
        return self.steps, self.max_trials

    def check(self, targets: Targets) -> Iterator[Finding]:
        if self.max_trials < self.steps:
            yield Finding(("max_trials",), "the flag cannot be reached in so few trials.", "Raise `max_trials`.")


@dataclass(frozen=True)
class Rope(TaskState):
    task: TugOfWar
    puller: str
    label: str
    knot: int = 0
    pulls: int = 0

    @property
    def done(self) -> bool:
        return abs(self.knot) == self.task.steps or self.pulls == self.task.max_trials

    @property
    def goal(self) -> str:
        return self.puller

    def after(self, decision: str) -> "Rope":
        step = {self.puller: 1, IDLE: 0}.get(decision, -1)
        return replace(self, knot=self.knot + step, pulls=self.pulls + 1)

    def scene(self, stage: Area) -> Scene:
        length, size = 0.8 * stage.width, min(1.0, stage.height / 4)
        knot = Area(stage.x + self.knot / self.task.steps * length / 2, stage.y, size, size)
        return (
            Box(Area(stage.x, stage.y, length, size / 5), "#8f9bad"),
            Text(Area(stage.x + length / 2, stage.y + size, size, size), "⚑", size),
            Box(knot, "#4da3ff", corner=size / 2),
            Text(Area(stage.x, stage.y - 1.3 * size, length, size), f"Choose {self.label} to pull.", 0.7 * size),
        )

    def figures(self, minutes: float) -> dict[str, Any]:
        return {"won": self.knot == self.task.steps, "pulls": self.pulls}
