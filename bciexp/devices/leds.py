"""Opens the rig's LEDs."""

from bciexp.protocol.leds import LedSettings, NiLeds
from bciexp.session.outputs import Output


def open_leds(settings: LedSettings) -> Output:
    """The LEDs are dark when this returns."""
    if not isinstance(settings, NiLeds):
        raise TypeError(f"LEDs of type {settings.type} are no device")
    from bciexp.devices.ni.leds import NiLedOutput

    return NiLedOutput(settings)
