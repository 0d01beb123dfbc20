"""Where the electrodes of the 10-05 system lie on a map of the head."""

import math
import re

import numpy as np

from bciexp.arrays import Array

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# Earlobes and mastoids are not on the 10-05 grid; these are the nearest places that are.
_OFF_GRID = {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10"}
# From the nasion to the inion, 5 % apart. Towards the ears, a row's C becomes a T.
_ROWS = "n nfp fp afp af aff f ffc fc fcc c ccp cp cpp p ppo po poo o oi i".split()  # noqa: SIM905
_SIDE_ROWS = {"fft": "ffc", "ft": "fc", "ftt": "fcc", "t": "c", "ttp": "ccp", "tp": "cp", "tpp": "cpp"}
_NAME = re.compile(r"(?P<row>[a-z]+?)(?:z|(?P<number>10|[1-9])(?P<half>h?))")
_TEN_PER_CENT = math.pi / 10
_POSTERIOR = re.compile(r"(?:ppo|poo|po|oi|o|i)(?:z|\d+h?)|p(?:z|[1-6]h?)")


def scalp_xy(name: str) -> tuple[float, float] | None:
    """The place seen from above, nose up (+y) and right ear at +x, or None for a name outside the 10-05 system.

    Distance from Cz is in step with the arc over the head. The circle through nasion, ears and inion has radius 1.
    """
    plain = _plain(name)
    if not (parts := _NAME.fullmatch(_OFF_GRID.get(plain, plain))):
        return None
    number = int(parts["number"] or 0)
    row = _SIDE_ROWS.get(parts["row"], parts["row"]) if number >= 7 else parts["row"]
    if row not in _ROWS:
        return None
    x, y, z = _on_sphere(_ROWS.index(row) / 2, math.ceil(number / 2) - bool(parts["half"]) / 2)
    radius, bearing = math.atan2(math.hypot(x, y), z) / (math.pi / 2), math.atan2(y, -x if number % 2 else x)
    return radius * math.cos(bearing), radius * math.sin(bearing)


def is_posterior(name: str) -> bool:
    """Whether the electrode lies over the back of the head, where closing the eyes brings out alpha."""
    return bool(_POSTERIOR.fullmatch(_plain(name)))


def _plain(name: str) -> str:
    """EDF files spell Oz as "Oz.." or "EEG Oz-Ref"."""
    plain = re.sub(r"^eeg[ _-]*|-.*$", "", name.strip().casefold()).strip(". ")
    return _OLD_NAMES.get(plain, plain)


def _on_sphere(back: float, aside: float) -> Array:
    """A place on the right half of the head, in steps of 10 % from the nasion and from the midline."""
    if abs(back - 5) >= 4:
        return _towards(abs(back - 5), aside if back < 5 else 10 - aside)
    if aside >= 4:
        return _towards(aside, back)
    # A row is the circle through its places on the midline and on both sides, in equal steps.
    middle, side = _towards(5 - back, 0), _towards(4, back)
    foot = side * [0, 1, 1]
    height = float(np.linalg.norm(middle - foot))
    radius = (side[0] ** 2 + height**2) / (2 * height)
    angle = math.atan2(side[0], radius - height) * aside / 4
    return middle + radius * ((1 - math.cos(angle)) * (foot - middle) / height + np.array([math.sin(angle), 0, 0]))


def _towards(from_top: float, from_nose: float) -> Array:
    tilt, turn = from_top * _TEN_PER_CENT, from_nose * _TEN_PER_CENT
    return np.array([math.sin(tilt) * math.sin(turn), math.sin(tilt) * math.cos(turn), math.cos(tilt)])
