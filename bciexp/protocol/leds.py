"""The rig's keys for LEDs."""

from collections.abc import Iterator

from pydantic import Field

from bciexp.protocol.settings import Choice, Finding, Settings
from bciexp.stimuli.presentation import Presentation


class LedSettings(Settings):
    type: str = Field(description="What drives the LEDs.")
    delay_ms: float = Field(0, ge=-500, le=500, description="From a marker to its light.")

    def check(self, presentation: Presentation) -> Iterator[Finding]:
        """What keeps these LEDs from showing a trial's lights."""
        yield from ()


class SimulatedLeds(LedSettings):
    """LEDs that only the simulated participant sees."""

    type: str = Field("simulated", description="What drives the LEDs.")


LEDS = Choice("LED driver", built_in=(SimulatedLeds,))
