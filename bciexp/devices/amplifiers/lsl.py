"""An amplifier that streams over Lab Streaming Layer."""

from collections import deque
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bciexp.arrays import Array
from bciexp.devices.amplifiers.settings import Lsl
from bciexp.errors import DeviceError
from bciexp.protocol.amplifier import Amplifier, Chunk, Surroundings
from bciexp.storage.montage import Channel, Montage

_TO_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_UNIT_NAMES = {"nanovolt": "nv", "microvolt": "uv", "μv": "uv", "millivolt": "mv", "volt": "v"}
_UNIT_NAMES |= {"-9": "nv", "-6": "uv", "-3": "mv", "0": "v"}
_NOT_EEG = ("acc", "aux", "battery", "counter", "gyro", "marker", "packet", "status", "sync", "trig", "valid")
# LSL asks its known peers only after half a second. A shorter search would miss a stream, or the twin of one.
_SEARCH_S = 1.0
_REPLY_S = 3.0
_BUFFER_S = 60
_FOREIGN_CLOCK_S = 10.0
_PULL_S = 0.25
# A foreign clock drifts against ours, so its offset is taken from recent arrivals only.
_ARRIVALS = 200


class LslAmplifier(Amplifier):
    """Stamps stay raw, since LSL's own dejitter would hide a dropout."""

    def __init__(self, settings: Lsl, surroundings: Surroundings) -> None:
        self._settings, self._surroundings = settings, surroundings
        self._inlet: Any = None
        self._source: tuple[str, str] | None = None
        self._source_id = ""
        self._rivals: list[Any] = []
        self._warned: set[str] = set()
        self._correction = 0.0
        self._foreign: bool | None = None
        self._lags: deque[float] = deque(maxlen=_ARRIVALS)

    def open(self, timeout_s: float) -> Montage:
        found = self._find(timeout_s)
        if found.nominal_srate() <= 0 or found.channel_format() == pylsl.cf_string:
            problem = f'the LSL stream "{found.name()}" has no regular samples, so it is not EEG.'
            raise DeviceError(problem, "Name the amplifier's stream in the rig. `bciexp devices` lists the streams.")
        self._inlet = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
        try:
            info = self._inlet.info(_REPLY_S)
            self._correction = self._inlet.time_correction(_REPLY_S)
            self._inlet.open_stream(_REPLY_S)
        except (LostError, LslTimeoutError):
            problem = f'the LSL stream "{found.name()}" on {found.hostname()} does not answer.'
            raise DeviceError(problem, "Start its program again, and let it through the firewall.") from None
        channels, self._scale = self._channels(info)
        self._buffer = np.empty(
            (max(1024, round(_PULL_S * info.nominal_srate())), len(channels)), self._inlet.value_type
        )
        wanted = {name.casefold() for name in self._surroundings.channels}
        self._needed = [at for at, channel in enumerate(channels) if channel.name.casefold() in wanted]
        if self._source and found.source_id() != self._source_id:
            self._warn_once(
                f'The LSL stream came back with the source ID "{found.source_id()}" in place of "{self._source_id}". '
                "Make sure that it is the same headset."
            )
        self._source, self._source_id = (found.name(), found.hostname()), found.source_id()
        self._foreign = None
        self._lags.clear()
        return Montage(info.nominal_srate(), channels, f'the LSL stream "{found.name()}"')

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._surroundings.warn(text)

    def _find(self, timeout_s: float) -> Any:
        settings, surroundings = self._settings, self._surroundings
        wanted = f'the LSL stream "{settings.name}"' if settings.name else "an LSL stream of type EEG"
        deadline = pylsl.local_clock() + timeout_s
        while True:
            streams = pylsl.resolve_streams(_SEARCH_S)
            if matching := [stream for stream in streams if self._matches(stream)]:
                same = [stream for stream in matching if self._source and stream.source_id() == self._source_id]
                matching = same or matching
                return matching[0] if len(matching) == 1 else self._choose(matching)
            if pylsl.local_clock() > deadline or surroundings.cancelled():
                seen = ", ".join(f'"{stream.name()}"' for stream in streams if stream.nominal_srate() > 0) or "none"
                remedy = f"Start the amplifier's program, and check `name` in the rig. Streams found: {seen}."
                raise DeviceError(f"{wanted} did not appear within {timeout_s:g} s.", remedy)
            if self._source is None:
                surroundings.tell(f"Waiting for {wanted}.")

    def _matches(self, stream: Any) -> bool:
        settings = self._settings
        if settings.source_id and stream.source_id() != settings.source_id:
            return False
        # After a loss, only the same sender will do: another one would be another person's EEG.
        if self._source:
            return (stream.name(), stream.hostname()) == self._source and not any(
                stream.uid() == rival.uid() or stream.source_id() == rival.source_id() != self._source_id
                for rival in self._rivals
            )
        if settings.name:
            return bool(stream.name().casefold() == settings.name.casefold())
        return bool(settings.source_id or stream.type().casefold() == "eeg")

    def _choose(self, streams: list[Any]) -> Any:
        options = [
            f'{at}: "{one.name()}" on {one.hostname()}, source ID "{one.source_id()}"'
            for at, one in enumerate(streams, 1)
        ]
        chosen = None if self._source else self._surroundings.choose("Which LSL stream is the amplifier?", options)
        if chosen is None:
            problem = f"{len(streams)} LSL streams fit the rig: {'; '.join(options)}."
            if self._source:
                self._warn_once(f"{problem} Close all but one.")
            raise DeviceError(problem, "Close all but one, or give `name` and `source_id` in the rig.")
        self._rivals = streams[:chosen] + streams[chosen + 1 :]
        return streams[chosen]

    def _channels(self, info: Any) -> tuple[tuple[Channel, ...], Array]:
        count, named = info.channel_count(), self._settings.channels
        if named and len(named) != count:
            problem = f'the rig names {len(named)} channels, and the LSL stream "{info.name()}" has {count}.'
            raise DeviceError(problem, "Name every channel of the stream, in order.")
        wanted = {name.casefold() for name in self._surroundings.channels}
        channels, scales, seen, unknown = [], [], set[str](), set()
        described = info.desc().child("channels").child("channel")
        for at in range(count):
            label, kind, unit = (described.child_value(key).strip().casefold() for key in ("label", "type", "unit"))
            name = named[at] if named else " ".join(described.child_value("label").split()) or f"Ch{at + 1}"
            described = described.next_sibling("channel")
            numbered = (name, *(f"{name}-{number}" for number in range(2, at + 2)))
            name = next(one for one in numbered if one.casefold() not in seen)
            seen.add(name.casefold())
            is_eeg = name.casefold() in wanted or (kind in ("eeg", "") and not label.startswith(_NOT_EEG))
            unit = self._settings.unit or _UNIT_NAMES.get(unit.removesuffix("s"), unit)
            if is_eeg and unit not in _TO_MICROVOLTS:
                unknown.add(unit or "none")
            channels.append(Channel(name, is_eeg))
            scales.append(_TO_MICROVOLTS.get(unit, 1.0) if is_eeg else 1.0)
        if unknown:
            self._warn_once(
                f"The LSL stream gives its unit as {', '.join(sorted(unknown))}. It is taken to be µV; "
                "if it is not, set `unit` in the rig."
            )
        return tuple(channels), np.array(scales)

    def read(self) -> Chunk | None:
        blocks, stamps = [], []
        try:
            while pulled := self._inlet.pull_chunk(0.0, len(self._buffer), self._buffer)[1]:
                blocks.append((self._buffer[: len(pulled)] * self._scale).astype(np.float32))
                stamps += pulled
                if len(pulled) < len(self._buffer):
                    break
            if stamps:
                self._follow_sender_clock()
        except LostError:
            if not stamps:
                raise DeviceError("the amplifier's LSL stream has closed.", "Start its program again.") from None
        if not stamps:
            return None
        samples, times = np.concatenate(blocks), self._on_our_clock(np.array(stamps) + self._correction)
        # Some programs fill a lost packet with NaN, which no filter or decoder survives.
        if not (whole := np.isfinite(samples[:, self._needed]).all(axis=1)).all():
            self._warn_once("The LSL stream has samples that are not numbers. They count as lost.")
            samples, times = samples[whole], times[whole]
        return Chunk(samples, times) if len(times) else None

    def _follow_sender_clock(self) -> None:
        try:
            self._correction = self._inlet.time_correction(0.0)
        except LslTimeoutError:
            # The last correction is still good to well under a millisecond.
            return

    def _on_our_clock(self, stamps: Array) -> Array:
        """Some programs stamp with Unix time. The quickest arrival then tells the offset, but for the transport."""
        now = pylsl.local_clock()
        lag = now - float(stamps[-1])
        if self._foreign is None:
            # Samples may have waited in the buffer, but none comes from the future.
            self._foreign = not -0.5 < lag < _FOREIGN_CLOCK_S
            if self._foreign:
                self._surroundings.warn(
                    f"The LSL stream's time stamps are {-lag:+.0f} s off the LSL clock, as with Unix time. The offset "
                    "is measured from their arrival, so markers may be a few milliseconds early."
                )
        if not self._foreign:
            return stamps
        self._lags.append(lag)
        return stamps + min(self._lags)

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
            self._inlet = None
