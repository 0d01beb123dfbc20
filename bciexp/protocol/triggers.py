"""The rig's keys for a trigger output."""

from pydantic import Field

from bciexp.protocol.settings import Choice, Settings


class TriggerSettings(Settings):
    type: str = Field(description="The kind of trigger output.")


TRIGGERS = Choice("trigger output", built_in=())
