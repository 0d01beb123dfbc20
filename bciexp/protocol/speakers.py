"""The rig's keys for sound."""

from collections.abc import Iterator

from pydantic import Field

from bciexp.protocol.settings import Finding, Settings
from bciexp.stimuli.presentation import Presentation


class SpeakerSettings(Settings):
    """Headphones or loudspeakers."""

    device: str = Field("default", description="The sound device's name, as `bciexp devices` lists it.")
    optional: bool = Field(False, description="Go on in silence if the device is missing. For demonstrations only.")
    limit_db: float = Field(-12, ge=-80, le=0, description="The highest level, as RMS in dB below full scale.")
    delay_ms: float = Field(0, ge=-500, le=500, description="From a marker to its sound, as `bciexp timing` finds it.")

    def check(self, presentation: Presentation) -> Iterator[Finding]:
        yield from ()
