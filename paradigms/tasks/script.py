"""Writing in any script: takes a text apart into the strokes that keys type, and puts strokes together again."""

import re
import unicodedata
from contextlib import suppress

_CONSONANT, _VOWEL = "[ㄱ-ㅎ]", "[ㅏ-ㅣ]"
# A consonant before a vowel starts the next syllable.
_SYLLABLE = re.compile(f"({_CONSONANT})({_VOWEL})((?:{_CONSONANT}(?!{_VOWEL})){{0,2}})")
_MARK_HOLDER = "◌"


def strokes(text: str) -> str:
    """Letters apart from their marks, and Hangul syllables as the letters of a Korean keyboard."""
    return "".join(map(_as_on_a_keyboard, unicodedata.normalize("NFD", text.replace(_MARK_HOLDER, ""))))


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", _SYLLABLE.sub(_syllable, strokes(text)))


def count_letters(text: str) -> int:
    """A letter with its marks counts once, and so does a syllable of Hangul."""
    return sum(not _is_mark(character) for character in composed(text))


def standing_alone(key: str) -> str:
    """A mark needs something to sit on."""
    return _MARK_HOLDER + key if _is_mark(key[0]) else key


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


def _as_on_a_keyboard(character: str) -> str:
    if jamo := re.fullmatch(r"HANGUL (?:CHOSEONG|JUNGSEONG|JONGSEONG) (.+)", unicodedata.name(character, "")):
        with suppress(KeyError):
            return "".join(unicodedata.lookup(f"HANGUL LETTER {part}") for part in jamo[1].split("-"))
    return character


def _syllable(match: re.Match[str]) -> str:
    """Unicode joins the letters by itself once each is named for its place in the syllable."""

    def placed(place: str, letters: str) -> str:
        names = (unicodedata.name(letter).removeprefix("HANGUL LETTER ") for letter in letters)
        return unicodedata.lookup(f"HANGUL {place} {'-'.join(names)}")

    first, vowel, last = match.groups()
    try:
        opening = placed("CHOSEONG", first) + placed("JUNGSEONG", vowel)
    except KeyError:
        return match[0]
    for length in range(len(last), 0, -1):
        with suppress(KeyError):
            if len(whole := unicodedata.normalize("NFC", opening + placed("JONGSEONG", last[:length]))) == 1:
                return whole + last[length:]
    return opening + last
