import json
import subprocess
import sys
import time

import pylsl
import pytest
from bciexp.paradigms.tasks.keypad import Keypad

from tests.devices.serial_box import SerialBox
from tests.paradigms.tasks.playing import named, played, started

TARGETS = named("lamp", "fan")


def test_a_key_sends_its_command_or_its_name_and_idle_sends_nothing():
    state = started(Keypad(type="keypad", commands={"lamp": "LAMP 1"}), TARGETS)
    assert (state.after("lamp").command.text, state.after("fan").command.text) == ("LAMP 1", "fan")
    assert state.command is None and state.after("lamp").after("idle").command is None


def test_without_cues_there_is_no_goal_and_the_keypad_ends_at_its_limit():
    state = started(Keypad(type="keypad", cued=False, max_trials=7), TARGETS)
    end, decisions = played(state, lambda _: "fan")
    assert (state.goal, len(decisions), end.figures(1)) == (None, 7, {"commands": 7})


@pytest.mark.parametrize(("commands", "problem"), [({"lmap": "x"}, "no target"), ({"fan": "a\nb"}, "not one line")])
def test_a_command_that_cannot_be_sent_is_refused(commands, problem):
    (finding,) = Keypad(type="keypad", commands=commands).check(TARGETS)
    assert problem in finding.problem


@pytest.mark.realtime
def test_another_process_receives_the_commands_over_lsl_and_a_serial_line(tmp_path, display):
    (tmp_path / "study.yaml").write_text(
        """
        extends: demo
        trial: {cue_s: 0.1, stimulus_s: 1, feedback_s: 0.1, rest_s: 0}
        blocks:
          - {type: break, duration_s: 2}
          - {type: online, task: {type: keypad, trials_per_target: 1, commands: {A: 불 켜기, B: fan 2, C: stop}}}
        """,
        encoding="utf-8",
    )
    with SerialBox() as box:
        rig = f"extends: demo\nspeakers: null\ncommands: {{lsl_name: keypad, serial_port: {box.port}}}"
        (tmp_path / "lab.yaml").write_text(rig, encoding="utf-8")
        command = [sys.executable, "-m", "bciexp", "run", "study.yaml", "--rig", "lab.yaml", "--out", "study"]
        session = subprocess.Popen([*command, "--unattended", "--json"], cwd=tmp_path, stdout=subprocess.PIPE)
        try:
            inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "keypad", timeout=90)[0])
            inlet.open_stream(10)
            heard, deadline = [], time.monotonic() + 90
            while len(heard) < 3 and time.monotonic() < deadline:
                heard += inlet.pull_sample(timeout=0.5)[0] or []
            inlet.close_stream()
            result = json.loads(session.communicate(timeout=90)[0])
        finally:
            session.kill()
    texts = {"A": "불 켜기", "B": "fan 2", "C": "stop"}
    sent = [texts[trial["decision"]] for trial in result["blocks"][-1]["trials"]]
    assert len(sent) == 3 and heard == sent
    assert bytes(box.bytes).decode() == "".join(f"{text}\n" for text in sent)
