"""Makes nine sung syllables, three voices by three vowels: `python -m bciexp.stimuli_assets.make.syllables`."""

import numpy as np
from bciexp.stimuli_assets.make.acoustics import RATE_HZ, faded, note_hz, phase, resonance, save, seconds, wander
from scipy import signal

from bciexp.arrays import Array

DURATION_S = 0.2
VOICING_S = 0.025
# The sung note, and how much shorter than a man's the vocal tract is.
VOICES = {"baritone": (45, 0.96), "tenor": (56, 1.06), "soprano": (63, 1.2)}
FORMANTS_HZ = {"ti": (280, 2250, 2950, 3600), "tae": (680, 1720, 2450, 3500), "to": (430, 780, 2500, 3300)}
BANDWIDTHS_HZ = (70, 100, 140, 200)
TONGUE_AT_TEETH_HZ = (300, 1750, 2700, 3500)


def glottis(pitch_hz: float, rng: np.random.Generator) -> Array:
    """The change of air flow as the vocal folds open slowly and snap shut, with a little breath."""
    t = seconds(DURATION_S)
    cycle = phase(pitch_hz * (1 + 0.04 * np.exp(-t / 0.04) + 0.003 * wander(len(t), 60, rng))) / (2 * np.pi) % 1
    opening = np.minimum(cycle / 0.65, 1)
    flow = opening**2 - opening**3
    change = np.gradient(flow)
    return (change / change.std() + 0.3 * flow * rng.normal(size=len(t))) * np.clip((t - VOICING_S) / 0.012, 0, 1)


def formant(source: Array, centre_hz: Array, bandwidth_hz: float) -> Array:
    """One resonance of the vocal tract, whose centre moves with the tongue."""
    radius = np.exp(-np.pi * bandwidth_hz / RATE_HZ)
    out = np.zeros(len(source) + 2)
    for index, feedback in enumerate(2 * radius * np.cos(2 * np.pi * centre_hz / RATE_HZ)):
        out[index + 2] = (1 - feedback + radius**2) * source[index] + feedback * out[index + 1] - radius**2 * out[index]
    return out[2:]


def syllable(midi: int, shortness: float, formants_hz: tuple[int, ...], rng: np.random.Generator) -> Array:
    t = seconds(DURATION_S)
    # Four formants leave out the lift that the higher ones give.
    vowel = signal.lfilter([1, -0.7], [1], glottis(note_hz(midi), rng))
    for start_hz, end_hz, bandwidth_hz in zip(TONGUE_AT_TEETH_HZ, formants_hz, BANDWIDTHS_HZ, strict=True):
        vowel = formant(vowel, shortness * (end_hz + (start_hz - end_hz) * np.exp(-t / 0.022)), bandwidth_hz)
    burst = resonance(rng.normal(size=len(t)), 4200 * shortness, 2200) * np.exp(-t / 0.01)
    return faded(vowel / np.abs(vowel).max() + 0.7 * burst, 0.001, 0.05)


if __name__ == "__main__":
    for voice, (note, tract) in VOICES.items():
        for name, formants in FORMANTS_HZ.items():
            save(f"{voice}-{name}", syllable(note, tract, formants, np.random.default_rng(1)))
