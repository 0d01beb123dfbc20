"""Finds a font that can write a text, in any script that this computer has a font for."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

_PREFERRED = ("notosans", "malgun", "msyh", "yugoth", "segoe", "nirmala", "applesd", "pingfang", "arial")


@lru_cache(maxsize=256)
def font_for(text: str, size_px: int, bold: bool) -> ImageFont.FreeTypeFont:
    return _font(_file_for(frozenset(text) - frozenset(" \n\t"), bold), size_px)


@lru_cache(maxsize=64)
def _font(file: str, size_px: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, size_px)


def _shipped(bold: bool) -> str:
    """Matplotlib brings DejaVu to every system."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    return str(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"DejaVuSans{'-Bold' * bold}.ttf")


def _file_for(characters: frozenset[str], bold: bool) -> str:
    best = _shipped(bold)
    if all(character.isascii() for character in characters) or characters <= _characters(best):
        return best
    for file in _system_fonts():
        if len(characters & _characters(file)) > len(characters & _characters(best)):
            best = file
        if characters <= _characters(best):
            break
    return best


@cache
def _system_fonts() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    def rank(file: str) -> tuple[bool, bool, str]:
        name = Path(file).stem.casefold()
        return (
            not name.startswith(_PREFERRED),
            any(style in name for style in ("bold", "italic", "light", "thin")),
            name,
        )

    return sorted((file for file in findSystemFonts() if "emoji" not in file.casefold()), key=rank)


@cache
def _characters(file: str) -> frozenset[str]:
    from fontTools.ttLib import TTFont

    try:
        with TTFont(file, fontNumber=0, lazy=True) as font:
            # The glyphs' names are of no use here, and reading them takes seconds in a large font.
            font.setGlyphOrder([str(index) for index in range(font["maxp"].numGlyphs)])
            return frozenset(map(chr, font.getBestCmap() or ()))
    except Exception:
        # A damaged font elsewhere on the computer must not end a session.
        return frozenset()
