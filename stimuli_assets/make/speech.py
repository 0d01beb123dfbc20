"""Makes the spoken cues, and the two voices that read letters: `python speech.py VOICE.onnx`.

It needs piper-tts, soundfile and soxr, and the voice en_US-ljspeech-medium from rhasspy/piper-voices.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig

ASSETS = Path(__file__).resolve().parents[1]
RATE_HZ = 22_050
CUES = (
    *("left", "right", "up", "down", "select", "rest", "yes", "no", "next", "previous"),
    *("left little finger", "left index finger", "right index finger", "right little finger"),
    *("close your eyes", "open your eyes", "keep your eyes open", "left ear", "right ear", "both ears"),
    *("water", "insects", "cicada", "violin", "piano", "bass", "drums", "keyboard"),
)
SPELLED_AS = {"bass": "base", "cicada": "[[ sɪkˈeɪdə ]]", "yes": "[[ jˈɛs! ]]", "no": "[[ nˈoʊ, ]]"}
# Each voice has letters of its own. The low one is the same speaker, slowed down as on a tape.
LETTERS = {"high": (1.05, "KOTY"), "low": (0.72, "BIQS")}


def spoken(voice: PiperVoice, text: str, length: float) -> NDArray[Any]:
    """Without noise, so that every run gives the same take, and with the silence at both ends cut off."""
    config = SynthesisConfig(length_scale=length, noise_scale=0, noise_w_scale=0)
    samples = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(f"{text.capitalize()}.", config)])
    loud = np.flatnonzero(np.abs(samples) > 0.015)
    return 0.9 * samples[max(0, loud[0] - 100) : loud[-1] + 400]


def main(model: str) -> None:
    voice = PiperVoice.load(model)
    for cue in CUES:
        path = ASSETS / "speech" / f"{cue.replace(' ', '-')}.ogg"
        soundfile.write(path, spoken(voice, SPELLED_AS.get(cue, cue), 1.15), RATE_HZ, compression_level=0.4)
    for name, (speed, letters) in LETTERS.items():
        for letter in letters:
            samples = soxr.resample(spoken(voice, letter, 0.95 * speed), RATE_HZ * speed, RATE_HZ)
            soundfile.write(ASSETS / "sounds" / f"{name}-{letter.lower()}.flac", samples, RATE_HZ)


if __name__ == "__main__":
    main(sys.argv[1])
