"""What a recording holds, and how good each of its channels is."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from bciexp.dsp.quality import Contact, Quality, assess_recording
from bciexp.storage.readers import GAP, Recording

# No amplifier of EEG passes a volt, and none has so little noise.
_IMPOSSIBLY_LARGE_UV = 1e6
_IMPOSSIBLY_SMALL_UV = 0.05


@dataclass(frozen=True)
class Electrode:
    name: str
    kind: str
    contact: Contact


@dataclass(frozen=True)
class Inspection:
    """`other_channels` are those that have no lamp, such as triggers and motion sensors."""

    sfreq: float
    duration_s: float
    electrodes: tuple[Electrode, ...]
    other_channels: tuple[str, ...]
    events: dict[str, int]
    notes: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        channels = [
            {
                "name": electrode.name,
                "type": electrode.kind,
                "quality": electrode.contact.quality.value,
                "rms_uv": round(electrode.contact.rms_uv, 2),
                "mains_uv": round(electrode.contact.mains_uv, 2),
                "railed_fraction": round(electrode.contact.railed_fraction, 3),
                "advice": electrode.contact.advice,
            }
            for electrode in self.electrodes
        ]
        return {
            "sfreq": self.sfreq,
            "duration_s": self.duration_s,
            "channels": channels,
            "other_channels": list(self.other_channels),
            "events": self.events,
            "notes": list(self.notes),
        }


def inspect_recording(recording: Recording) -> Inspection:
    raw, names = recording.raw, recording.electrodes
    sfreq = float(raw.info["sfreq"])
    contacts = assess_recording(recording.chunks_uv(names), sfreq, rail_uv=recording.rail_uv)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    return Inspection(
        sfreq=sfreq,
        duration_s=int(raw.n_times) / sfreq,
        electrodes=tuple(Electrode(name, kinds[name], contact) for name, contact in zip(names, contacts, strict=True)),
        other_channels=tuple(name for name in raw.ch_names if name not in names),
        events=dict(sorted(Counter(str(label) for label in raw.annotations.description if label != GAP).items())),
        notes=(*recording.notes, *_doubts_about_the_unit(contacts)),
    )


def _doubts_about_the_unit(contacts: list[Contact]) -> list[str]:
    sizes_uv = [contact.rms_uv for contact in contacts if contact.rms_uv > 1e-9 and contact.quality != Quality.railed]
    if sizes_uv and min(sizes_uv) > _IMPOSSIBLY_LARGE_UV:
        return ["Every channel is far too large for EEG. The unit may be wrong."]
    if sizes_uv and max(sizes_uv) < _IMPOSSIBLY_SMALL_UV:
        return ["Every channel is far too small for EEG. The unit may be wrong."]
    return []
