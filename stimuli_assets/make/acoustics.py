"""What the models of sounds share: time, mixing, resonance and saving."""

from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from bciexp.arrays import Array

RATE_HZ = 32_000
SOUNDS = Path(__file__).resolve().parents[1] / "sounds"


def seconds(duration_s: float) -> Array:
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def note_hz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


def phase(frequency_hz: Array) -> Array:
    """The phase of an oscillation whose frequency is given for each sample."""
    return 2 * np.pi * np.cumsum(frequency_hz) / RATE_HZ


def add(tape: Array, at_s: float, sound: Array) -> None:
    """Mixes a sound in. What runs over the end wraps round, so that a tape loops without a seam."""
    tape[(round(at_s * RATE_HZ) + np.arange(len(sound))) % len(tape)] += sound


def faded(sound: Array, attack_s: float, release_s: float) -> Array:
    t = np.arange(len(sound)) / RATE_HZ
    return sound * np.sin(np.pi / 2 * np.minimum(1, np.minimum(t / attack_s, t[::-1] / release_s))) ** 2


def resonance(sound: Array, centre_hz: float, bandwidth_hz: float) -> Array:
    return signal.lfilter(*signal.iirpeak(centre_hz, centre_hz / bandwidth_hz, RATE_HZ), sound)


def wander(count: int, rate_hz: float, rng: np.random.Generator) -> Array:
    """A smooth random curve of unit spread that turns about `rate_hz` times a second."""
    knots = rng.normal(size=max(4, round(count / RATE_HZ * rate_hz)))
    return signal.resample(knots, count)


def in_room(tape: Array, decay_s: float, wet: float, rng: np.random.Generator) -> Array:
    """With diffuse reflections that fall by 60 dB in `decay_s`, wrapped round the loop."""
    t = seconds(decay_s)
    echoes = signal.lfilter([1], [1, -0.5], rng.normal(size=len(t))) * 10 ** (-3 * t / decay_s) * (t > 0.012)
    response = np.fft.rfft(echoes / np.linalg.norm(echoes), len(tape))
    return tape + wet * np.fft.irfft(np.fft.rfft(tape) * response, len(tape))


def save(name: str, sound: Array) -> None:
    scaled = 0.9 * (sound - sound.mean()) / np.abs(sound).max()
    soundfile.write(SOUNDS / f"{name}.flac", scaled, RATE_HZ, "PCM_16", compression_level=1.0)
