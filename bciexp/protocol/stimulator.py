"""The rig's keys for an electrical stimulator."""

from collections.abc import Iterator

from pydantic import Field

from bciexp.protocol.settings import Choice, Finding, Settings
from bciexp.stimuli.presentation import Presentation


class StimulatorSettings(Settings):
    type: str = Field(description="How the stimulator is connected.")
    delay_ms: float = Field(0, ge=-500, le=500, description="From a marker to its pulse.")

    def check(self, presentation: Presentation) -> Iterator[Finding]:
        """What keeps this stimulator from giving a trial's pulses."""
        yield from ()


class SimulatedStimulator(StimulatorSettings):
    """A stimulator that only the simulated participant feels."""

    type: str = Field("simulated", description="How the stimulator is connected.")


STIMULATORS = Choice("stimulator", built_in=(SimulatedStimulator,))
