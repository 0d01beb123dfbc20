"""Cards that stand for targets which are heard or felt. Each lies on the side that its stimulus comes from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from bciexp.stimuli.presentation import Ear
from bciexp.stimuli.scene import BACKGROUND, CHOSEN, CUE, INK, LINE, MUTED, PANEL, Area, Box, Scene, Text

EAR_WORDS = {"left": "left ear", "right": "right ear", "both": "both ears"}
_FLANK = 0.25
_ROW = 0.2


@dataclass(frozen=True)
class Layout:
    """A column on each side and rows at the bottom, each only if it is needed, round the task's stage."""

    places: Mapping[str, Area]
    stage: Area


def flanks(field: Area) -> dict[str, Area]:
    page = field.grown(-0.03 * field.height)
    width = _FLANK * page.width
    return {
        "left": replace(page, x=page.left + width / 2, width=width),
        "right": replace(page, x=page.right - width / 2, width=width),
    }


def lay_out(field: Area, sides: Mapping[str, Ear], flanked: bool = False, row: float = _ROW) -> Layout:
    """`flanked` keeps both columns clear even if no card lies there. `row` is a bottom row's share of the height."""
    stage = field.grown(-0.03 * field.height)
    places: dict[str, Area] = {}
    for side, column in flanks(field).items():
        places |= _grid([name for name in sides if sides[name] == side], column, 4, 0.3 * field.height, by_row=False)
    if places or flanked:
        stage = replace(stage, width=stage.width * (1 - 2 * _FLANK))
    if below := [name for name in sides if sides[name] == "both"]:
        across = max(4 if places or flanked else 6, math.ceil(math.sqrt(3 * len(below))))
        share = min(0.6, row * math.ceil(len(below) / across))
        places |= _grid(below, stage.band(1 - share, 1), across, _FLANK * field.width, by_row=True)
        stage = stage.band(0, 1 - share)
    return Layout(places, stage.grown(-0.015 * field.height))


def _grid(names: list[str], area: Area, in_line: int, longest: float, by_row: bool) -> dict[str, Area]:
    """Lines of at most `in_line` cards, each at most `longest` along its line."""
    if not names:
        return {}
    lines = math.ceil(len(names) / in_line)
    along = math.ceil(len(names) / lines)
    if by_row:
        area = replace(area, width=min(area.width, along * longest))
        cells = [area.cell(index // along, index % along, lines, along) for index in range(len(names))]
    else:
        area = replace(area, height=min(area.height, along * longest))
        cells = [area.cell(index % along, index // along, along, lines) for index in range(len(names))]
    return {name: cell.grown(-0.07 * min(cell.width, cell.height)) for name, cell in zip(names, cells, strict=True)}


def card(area: Area, label: str, caption: str, cued: bool, chosen: bool) -> Scene:
    unit = min(area.width, area.height)
    corner, inside = 0.1 * unit, area.grown(-0.12 * unit)
    ink, faint = (BACKGROUND, BACKGROUND) if chosen else (CUE if cued else INK, MUTED)
    title = inside.band(0.1, 0.65) if caption else inside
    return (
        Box(area, CHOSEN if chosen else PANEL, corner),
        Box(area, CUE if cued else LINE, corner, line=(0.04 if cued else 0.01) * unit),
        Text(title, label, 0.24 * unit, ink, bold=True),
        *((Text(inside.band(0.65, 0.95), caption, 0.13 * unit, faint),) if caption else ()),
    )
