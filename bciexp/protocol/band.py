"""Which frequencies reach the decoder."""

from dataclasses import dataclass

from bciexp.protocol.rig import RigSettings
from bciexp.protocol.schema import Signal

MAINS_CLEARANCE_HZ = 0.99
# The anti-alias filter of an amplifier, and ours, fall off before half the sample rate.
USABLE_SHARE_OF_RATE = 0.45
WORKING_RATE_HZ = 512


def decoder_sfreq(signal: Signal, sfreq: float) -> float:
    """The rate that the decoder sees. Unless the protocol says, a high one is divided down: it only costs time."""
    if signal.resample_hz:
        return min(signal.resample_hz, sfreq)
    return sfreq / max(1, int(sfreq / WORKING_RATE_HZ + 0.05))


@dataclass(frozen=True)
class Band:
    """`sfreq` is the amplifier's rate, where that is known."""

    signal: Signal
    rig: RigSettings
    sfreq: float | None

    @property
    def decoder_sfreq(self) -> float | None:
        return decoder_sfreq(self.signal, self.sfreq) if self.sfreq else self.signal.resample_hz

    def obstacle(self, hz: float) -> str | None:
        """Why a response at `hz` is lost, if it is."""
        amplifier, mains_hz = self.rig.amplifier, self.rig.mains_hz
        if amplifier.band_hz and not amplifier.band_hz[0] <= hz <= amplifier.band_hz[1]:
            return f"outside the amplifier's band of {amplifier.band_hz[0]:g}–{amplifier.band_hz[1]:g} Hz"
        if amplifier.notch_hz and abs(hz - amplifier.notch_hz) < MAINS_CLEARANCE_HZ:
            return f"in the amplifier's {amplifier.notch_hz:g} Hz notch"
        if abs(hz - mains_hz * max(1, round(hz / mains_hz))) < MAINS_CLEARANCE_HZ:
            return f"on the {mains_hz:g} Hz mains line" if hz < 1.5 * mains_hz else "on a harmonic of the mains"
        low, high = self.signal.band_hz
        if hz < low or (high and hz > high):
            return "outside the protocol's `band_hz`"
        if self.decoder_sfreq and hz > USABLE_SHARE_OF_RATE * self.decoder_sfreq:
            return f"too high for a sample rate of {self.decoder_sfreq:g} Hz"
        return None

    def usable(self, hz: float) -> bool:
        return self.obstacle(hz) is None
