"""The rig keys of the shipped amplifiers. Nothing here loads a vendor library."""

from typing import Literal

from pydantic import Field

from bciexp.protocol.amplifier import Amplifier, AmplifierSettings, Surroundings


class Lsl(AmplifierSettings):
    """Any amplifier whose program sends a Lab Streaming Layer stream."""

    name: str | None = Field(None, description="The stream's name. Without it, the one stream of type EEG is taken.")
    source_id: str | None = Field(None, description="The stream's source ID, where two streams have one name.")
    unit: Literal["uv", "mv", "v", "nv"] | None = Field(
        None, description="The unit of the EEG channels, where the stream does not tell it or tells it wrongly."
    )
    channels: tuple[str, ...] | None = Field(
        None, description="Names for the stream's channels, in order, where it has none or the wrong ones."
    )

    def build(self, surroundings: Surroundings) -> Amplifier:
        from bciexp.devices.amplifiers.lsl import LslAmplifier

        return LslAmplifier(self, surroundings)
