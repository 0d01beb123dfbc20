import codecs
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bciexp.errors import UserError
from bciexp.text import as_cell, decode, parse_number, read_text

FILE = Path("study.yaml")
WESTERN = "name: Größe – “café” à 5 µV, 90° ± 2\ncue: Ação\n"
KOREAN = "name: 김철수\ncue: 왼쪽을 보세요\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_the_same(encoding, mark):
    assert decode((mark + WESTERN + KOREAN).encode(encoding), FILE) == WESTERN + KOREAN


@pytest.mark.parametrize(("text", "encoding"), [(WESTERN, "cp1252"), ("unit: µV", "cp1252"), (KOREAN, "cp949")])
def test_western_and_korean_code_pages_are_recognised(text, encoding):
    assert decode(text.encode(encoding), FILE) == text


@pytest.mark.parametrize(
    "line",
    [
        "Смотрите влево".encode("cp1251"),
        "左を見てください".encode("cp932"),
        "请看左边的目标".encode("gbk"),
        "Michał patrzy w światło".encode("cp1250"),
        "왼".encode("cp949"),
        "name: 被试".encode("gbk"),
        "é".encode() + " é".encode("cp1252"),
    ],
)
def test_an_uncertain_code_page_is_refused_with_line_and_remedy(line):
    with pytest.raises(UserError, match=r"(?s)study.yaml:3: the bytes [0-9A-F]{2}.*save as UTF-8"):
        decode(b"a: 1\r\nb: 2\rc: " + line, FILE)


def test_line_ends_and_accents_have_one_form():
    text = unicodedata.normalize("NFD", "é\r\n김\rc\r\r\nd\u2028e\x1a")
    assert decode(text.encode(), FILE) == "é\n김\nc\nd\ne"


def test_what_is_no_text_file_is_named(tmp_path):
    (tmp_path / "sheet.xlsx").write_bytes(b"PK\x03\x04\x14\x00\x06\x00\x08\xff\xfe")
    (tmp_path / "long.txt").write_bytes(b"a" * 101)
    (tmp_path / "torn.txt").write_bytes(codecs.BOM_UTF16_LE + b"a\x00b")
    causes = {"gone": "no such file", "": "folder", "sheet.xlsx": "binary", "long.txt": "large", "torn.txt": "UTF-16"}
    for name, cause in causes.items():
        with pytest.raises(UserError, match=cause):
            read_text(tmp_path / name, limit_bytes=100)
    assert read_text(tmp_path / "long.txt", limit_bytes=101) == "a" * 101


@given(st.binary(max_size=40))
def test_any_bytes_give_text_or_a_message(data):
    try:
        assert "\r" not in decode(data, FILE)
    except UserError as error:
        assert error.faults[0].file == FILE


@pytest.mark.parametrize(
    ("text", "number"),
    [("8,5", 8.5), ("−3", -3), (" 1e-3 ", 0.001), ("0,125", 0.125), ("1.000", 1), ("1.234,5", 1234.5),
     ("1,234.5", 1234.5), ("1\xa0000", 1000), ("１２", 12), ("1234,567", 1234.567)],
)  # fmt: skip
def test_numbers_are_read_as_people_write_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "left", "nan", "inf", "1e999", "1_000", "1,2,3", "10²", "5 Hz"])
def test_other_text_is_no_number(text):
    assert parse_number(text) is None


def test_a_comma_before_three_digits_is_ambiguous():
    with pytest.raises(ValueError, match=r"write 1000 or 1\.000"):
        parse_number("1,000")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_printed_float_reads_back(number):
    assert parse_number(repr(number)) == number


def test_only_formulas_are_guarded_in_a_cell():
    for formula in ("=1+1", "+A1", "-1+1", "@SUM(A1)", " =1", "\tx"):
        assert as_cell(formula) == "'" + formula
    for text in ("-3.5", "left", "", "a=b"):
        assert as_cell(text) == text
