"""Makes violin, piano, and the parts of the polyphonic piece: `python -m bciexp.stimuli_assets.make.music`.

The tunes are our own. Violin and piano share a key, a tempo and their chords, because they are heard together.
"""

import numpy as np
from bciexp.stimuli_assets.make.acoustics import (
    RATE_HZ,
    add,
    faded,
    in_room,
    note_hz,
    phase,
    resonance,
    save,
    seconds,
    wander,
)
from scipy import signal

from bciexp.arrays import Array

LOOP_S = 8
HIGHEST_HZ = 11_000
# MIDI note and seconds, over the chords C, A minor, F and G.
MELODY = ((76, 1), (79, 0.5), (76, 0.5), (81, 1), (79, 0.5), (76, 0.5), (77, 0.5), (81, 0.5), (84, 0.5), (81, 0.5),
          (79, 1), (77, 0.5), (74, 0.5))  # fmt: skip
CHORDS = {"c": (60, 64, 67), "a": (57, 60, 64), "f": (57, 60, 65), "g": (59, 62, 67)}
ROOTS = {"c": 48, "a": 45, "f": 41, "g": 43}
# Centre, bandwidth and strength: the air mode, two modes of the plates, and the bridge.
VIOLIN_BODY = ((280, 30, 1), (470, 50, 1.2), (560, 60, 1.3), (1100, 350, 0.9), (2500, 1100, 1.8), (3600, 900, 0.7))


def bowed(midi: int, duration_s: float, rng: np.random.Generator) -> Array:
    """A string sticks to the bow and slips, which makes a sawtooth. Its upper partials settle last."""
    t = seconds(duration_s)
    vibrato = 0.009 * np.minimum(1, t / 0.3) * np.sin(2 * np.pi * 5.7 * t)
    angle = phase(note_hz(midi) * (1 + vibrato - 0.012 * np.exp(-t / 0.03) + 0.0008 * wander(len(t), 25, rng)))
    orders = range(1, int(HIGHEST_HZ / note_hz(midi)))
    string = sum(np.sin(order * angle) / order * (1 - np.exp(-t / (0.012 + 0.005 * order))) for order in orders)
    scrape = 0.04 * rng.normal(size=len(t)) * (np.cos(angle) > 0.6) * (1 + 3 * np.exp(-t / 0.05))
    return faded((string + scrape) * (1 + 0.2 * np.sin(np.pi * t / duration_s)), 0.05, 0.08)


def violin(rng: np.random.Generator) -> Array:
    tape, at_s = np.zeros_like(seconds(LOOP_S)), 0.0
    for midi, duration_s in MELODY:
        add(tape, at_s, bowed(midi, duration_s + 0.06, rng))
        at_s += duration_s
    body = np.sum([gain * resonance(tape, centre, width) for centre, width, gain in VIOLIN_BODY], axis=0)
    return in_room(body, 1.0, 0.3, rng)


def struck(midi: int, duration_s: float, rng: np.random.Generator) -> Array:
    """Three stiff strings, a little out of tune with each other, hit at an eighth of their length."""
    t = seconds(duration_s)
    sound = np.zeros_like(t)
    stiffness = 3e-4 * 2 ** ((midi - 60) / 9)
    for order in range(1, 25):
        partial_hz = order * note_hz(midi) * np.sqrt(1 + stiffness * order**2)
        if partial_hz > HIGHEST_HZ:
            break
        strength = abs(np.sin(np.pi * order / 8.3)) / order / (1 + (partial_hz / 2200) ** 2)
        loss = 1.2 + partial_hz / 500
        decay = 0.7 * np.exp(-loss * t) + 0.3 * np.exp(-loss * t / 4)
        for cents in (-0.9, 0, 1.2):
            sound += strength * decay * np.sin(2 * np.pi * partial_hz * 2 ** (cents / 1200) * t + order**2)
    knock = resonance(rng.normal(size=len(t)), 400, 700) * np.exp(-t / 0.012)
    return faded(sound + 0.8 * knock, 0.002, 0.08)


def piano(rng: np.random.Generator) -> Array:
    """Broken chords with the pedal down, so that the carrier never falls silent.

    Six notes a second: at four, modulation at 42 Hz would gain a sideband at 38 Hz, which is the other ear's rate.
    """
    tape = np.zeros_like(seconds(LOOP_S))
    for bar, (name, (low, middle, high)) in enumerate(CHORDS.items()):
        add(tape, 2 * bar, 0.6 * struck(ROOTS[name], 2.05, rng))
        for step, midi in enumerate((low, high, low + 12, middle + 12, low + 12, high) * 2):
            add(tape, 2 * bar + step / 6, rng.uniform(0.85, 1) * struck(midi, min(1, 2.1 - step / 6), rng))
    return in_room(tape, 1.0, 0.2, rng)


def plucked(midi: int, duration_s: float, slide: float = 0) -> Array:
    """A bass string, plucked near the bridge. The finger may slide up by `slide` semitones."""
    t = seconds(duration_s)
    angle = phase(note_hz(midi) * 2 ** (slide / 12 * np.minimum(1, t / 0.2)))
    partials = [
        np.sin(0.17 * np.pi * k) / k**1.4 * np.sin(k * angle) * np.exp(-(2 + 1.1 * k) * t) for k in range(1, 25)
    ]
    return faded(np.sum(partials, axis=0), 0.003, 0.04)


def drum(pitch_hz: float, decay_s: float, wires: float, rng: np.random.Generator) -> Array:
    """The modes of a round skin, whose pitch drops as it relaxes. A snare's wires rattle against it."""
    t = seconds(0.45)
    angle = phase(pitch_hz * (1 + 0.9 * np.exp(-t / 0.02)))
    skin = sum(
        np.sin(mode * angle) * np.exp(-t * mode**2 / decay_s) / mode for mode in (1, 1.59, 2.14, 2.3, 2.65, 2.92)
    )
    rattle = resonance(rng.normal(size=len(t)), 3500, 5000) * (wires * np.exp(-t / 0.06) + 0.4 * np.exp(-t / 0.004))
    return faded(skin + rattle, 0.001, 0.05)


def cymbal(decay_s: float, lowest_hz: float, duration_s: float, rng: np.random.Generator) -> Array:
    """A plate has hundreds of modes with no common pitch."""
    t = seconds(duration_s)
    modes = [np.sin(2 * np.pi * hz * t + rng.uniform(0, 7)) for hz in rng.uniform(lowest_hz, HIGHEST_HZ, 300)]
    return faded(np.sum(modes, axis=0) / 25 * np.exp(-t / decay_s), 0.001, 0.05)


def figure(duration_s: float, *notes: tuple[float, Array]) -> Array:
    tape = np.zeros_like(seconds(duration_s))
    for at_s, note in notes:
        add(tape, at_s, note)
    return faded(signal.sosfilt(signal.butter(2, 35, "high", fs=RATE_HZ, output="sos"), tape), 0.001, 0.02)


def parts(rng: np.random.Generator) -> dict[str, Array]:
    """The figures from which a protocol strings its three parts together, and each part's deviant."""
    hat = 0.5 * cymbal(0.025, 5000, 0.2, rng)
    figures = {
        "drums-kick": figure(0.5, (0, drum(62, 0.11, 0, rng)), (0, hat), (0.25, hat)),
        "drums-snare": figure(0.5, (0, drum(185, 0.06, 1, rng)), (0.25, hat)),
        "drums-deviant": figure(0.8, (0, drum(130, 0.15, 0, rng)), (0, 1.5 * cymbal(0.3, 900, 0.8, rng))),
        "bass-deviant": figure(0.5, (0, plucked(54, 0.48, slide=7))),
        "keyboard-deviant": figure(1, *[(step / 8, struck(85 + step % 2 * 2, 0.3, rng)) for step in range(6)]),
    }
    for name, chord in CHORDS.items():
        figures[f"bass-{name}"] = figure(0.5, (0, plucked(ROOTS[name], 0.24)), (0.25, 0.7 * plucked(ROOTS[name], 0.22)))
        stabs = [(at_s, struck(midi + 12, 0.25, rng)) for at_s in (0, 0.375, 0.75) for midi in chord]
        figures[f"keyboard-{name}"] = figure(1, *stabs)
    return figures


if __name__ == "__main__":
    for model in (violin, piano):
        save(model.__name__, model(np.random.default_rng(1)))
    for title, samples in parts(np.random.default_rng(1)).items():
        save(title, samples)
