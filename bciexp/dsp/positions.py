"""Where the electrodes of the 10-05 system lie on a map of the head."""

import math
import re
from functools import cache

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# Earlobes and mastoids are not on the 10-05 grid; these are the nearest places that are.
_OFF_GRID = {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10"}
_POSTERIOR = re.compile(r"(?:ppo|poo|po|oi|o|i)(?:z|\d+h?)|p(?:z|[1-6]h?)")


def scalp_xy(name: str) -> tuple[float, float] | None:
    """The place seen from above, nose up (+y) and right ear at +x, or None for a name outside the 10-05 system.

    Distance from Cz is in step with the arc over the head. The circle through nasion, ears and inion has radius 1.
    """
    plain = _plain(name)
    return _places().get(_OFF_GRID.get(plain, plain))


def is_posterior(name: str) -> bool:
    """Whether the electrode lies over the back of the head, where closing the eyes brings out alpha."""
    return bool(_POSTERIOR.fullmatch(_plain(name)))


def _plain(name: str) -> str:
    """EDF files spell Oz as "Oz.." or "EEG Oz-Ref"."""
    plain = re.sub(r"^eeg[ _-]*|-.*$", "", name.strip().casefold()).strip(". ")
    return _OLD_NAMES.get(plain, plain)


@cache
def _places() -> dict[str, tuple[float, float]]:
    from mne.channels import make_standard_montage

    places = {}
    for name, (x, y, z) in make_standard_montage("spherical_1005").get_positions()["ch_pos"].items():
        radius, bearing = math.atan2(math.hypot(x, y), z) / (math.pi / 2), math.atan2(y, x)
        places[name.casefold()] = (radius * math.cos(bearing), radius * math.sin(bearing))
    return places
