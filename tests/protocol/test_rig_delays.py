import pytest

from bciexp.errors import UserError
from bciexp.protocol.rig_delays import write_delays
from bciexp.protocol.shipped import shipped_rigs

HEAD = "# Räum 2\namplifier: {type: lsl}   # the blue one\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "screen:\n  delay_ms: 12.5\n"),
        ("screen: {gamma: 2,2}  # old\n", "screen: {delay_ms: 12.5, gamma: 2,2}  # old\n"),
        ("screen: {}\n", "screen: {delay_ms: 12.5}\n"),
        ("Screen:\n    # left\n    number: 2\n", "Screen:\n    # left\n    delay_ms: 12.5\n    number: 2\n"),
        ("screen:\n  Delay-ms: 3,5  # March\n", "screen:\n  Delay-ms: 12.5  # March\n"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_the_delay_changes_in_a_rig_file(tmp_path, before, after, line_end):
    (file := tmp_path / "lab.yaml").write_text(HEAD + before, encoding="utf-8", newline=line_end)
    write_delays(file, {"screen": 12.5})
    assert file.read_bytes() == (HEAD + after).replace("\n", line_end).encode()


def test_a_file_that_cannot_be_edited_safely_stays_as_it_is_and_the_delay_is_told(tmp_path):
    (file := tmp_path / "lab.yaml").write_text(text := HEAD + "screen: {delay_ms: 3,5}\n", encoding="utf-8")
    with pytest.raises(UserError, match="`delay_ms: 12` under `screen`"):
        write_delays(file, {"screen": 12})
    assert file.read_text(encoding="utf-8") == text


def test_a_file_that_another_program_holds_open_gets_no_draft_beside_it(tmp_path, monkeypatch):
    def refuse_as_windows_does(*_):
        raise PermissionError(13, "Access is denied")

    (file := tmp_path / "lab.yaml").write_text(HEAD, encoding="utf-8")
    monkeypatch.setattr("pathlib.Path.replace", refuse_as_windows_does)
    with pytest.raises(UserError, match="`delay_ms: 12` under `screen`"):
        write_delays(file, {"screen": 12})
    assert list(tmp_path.iterdir()) == [file]


def test_a_shipped_rig_is_never_changed():
    with pytest.raises(UserError, match="extends: muse"):
        write_delays(shipped_rigs()["muse"], {"screen": 12})
