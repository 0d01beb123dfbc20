import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from bciexp.cli import main
from bciexp.protocol.files import read_protocol

HEAVY = {"scipy", "sklearn", "mne", "matplotlib", "psychopy", "PyQt6", "nidaqmx", "sounddevice", "brainflow", "pylsl"}


def test_list_names_the_shipped_protocols_with_their_summaries(capsys):
    assert main(["list", "--json"]) == 0
    listed = {entry["name"]: entry["summary"] for entry in json.loads(capsys.readouterr().out)["protocols"]}
    assert {"demo", "donning", "bremen-speller", "tactile-p300"} <= listed.keys()
    assert listed == {name: " ".join(read_protocol(name).require().summary.split()) for name in listed}


def test_check_says_how_long_the_session_takes(capsys):
    assert main(["check", "demo"]) == 0
    # Two pages of 3 s, 9 trials of 2.9 s and 6 of 3.54 s.
    assert "about 53 s" in capsys.readouterr().out


def test_check_lists_the_faults_of_both_files(tmp_path, capsys):
    (tmp_path / "study.yaml").write_text("extends: demo\ntrail: {}\n")
    (tmp_path / "lab.yaml").write_text("extends: demo\n\nmains_hz: 5\n")
    assert main(["check", str(tmp_path / "study.yaml"), "--rig", str(tmp_path / "lab.yaml")]) == 2
    said = capsys.readouterr().out
    assert "study.yaml:2: " in said and 'Did you mean "trial"?' in said and "lab.yaml:3: " in said


@pytest.mark.parametrize("arguments", [["--help"], ["list"], ["check", "demo"], ["check", "bremen-speller"]], ids=str)
def test_the_quick_commands_load_no_heavy_library(arguments):
    program = (
        f"import sys, atexit; atexit.register(lambda: print(*sys.modules)); import bciexp.cli as c; c.main({arguments})"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout.splitlines()[-1]
    assert "bciexp.cli" in loaded.decode().split()
    assert not HEAVY & set(loaded.decode().split())


def test_a_dry_run_prints_one_json_object_with_the_fixed_names(tmp_path, capsys):
    assert main(["run", "demo", "--dry-run", "--json", "--seed", "1", "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert Path(result["recording"]).suffix == ".vhdr" and Path(result["recording"]).is_file()
    assert "simulated" in Path(result["report"]).read_text("utf-8").casefold()
    online = result["blocks"][-1]
    assert (online["name"], online["type"], len(online["trials"])) == ("online", "online", 6)
    assert online["accuracy"] == sum(trial["target"] == trial["decision"] for trial in online["trials"]) / 6


@pytest.mark.parametrize(
    ("typed", "words"), [("no\nperhaps\nyes\n", "screening for flicker failed"), ("", "--unattended")]
)
def test_the_terminal_screens_before_any_flicker(tmp_path, capsys, monkeypatch, typed, words):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert main(["run", "demo", "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["dmeo"], 'Did you mean "demo"?'),
        (["demo", "--rig", "gone.yaml"], "no rig file"),
        (["demo", "--seed", "-1"], "seed"),
    ],
)
def test_bad_arguments_get_a_message(tmp_path, capsys, arguments, words):
    assert main(["run", *arguments, "--dry-run", "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err
