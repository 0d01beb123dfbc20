import re
import threading

import pytest
from pylsl import local_clock

from bciexp.errors import UserError
from bciexp.protocol.check import check_files
from bciexp.session.messages import SkipBlock, Stop
from bciexp.simulation.virtual import SimulatedPulses
from bciexp.stimuli.presentation import Presentation
from tests.devices.bench import Script, no_window, run_session, write  # noqa: F401
from tests.devices.ni_server import NiServer

SITES = {"left-index": "Dev1/port1/line1", "right-index": "Dev1/port1/line2"}
CALIBRATION = {"type": "calibration", "trials_per_target": 1}
STUDY = {
    "paradigm": {
        "type": "oddball",
        "interval_s": 0.25,
        "repetitions": 10,
        "targets": {site: {"site": site} for site in SITES},
    },
    "channels": ["Cz"],
    "trial": {"cue_s": 0},
    "blocks": [{"type": "threshold"}],
}
ON_A_PANEL = {"extends": "stimulator", "amplifier": {"type": "simulated"}}


class Lab(Script):
    """An experimenter who turns the knob as asked, or as `slips` say, and a participant with these thresholds."""

    def __init__(self, thresholds_ma, comfortable_ma=99, slips=(), on_marker=lambda text: None):
        super().__init__(self._reply, lambda text: (self._note(text), on_marker(text)))
        self._thresholds_ma = dict(zip(SITES, thresholds_ma, strict=True))
        self._comfortable_ma, self._slips = comfortable_ma, list(slips)
        self.pulses = []

    def _note(self, text):
        if "/pulse/" in text:
            self.pulses.append((text.split("/")[-1], self.knob_ma))

    def _reply(self, question):
        assert question.default is None, "Enter, or the end of the input, would answer it"
        if wanted := re.search(r"to ([\d.]+) (mA|ms)\. What", question.text):
            shown = self._slips.pop(0) if self._slips and wanted[2] == "mA" else wanted[1]
            self.knob_ma = float(shown)
            return shown
        if question.who == "experimenter":
            return "arm" if "arm" in question.options else "end the session"
        site, current_ma = self.pulses[-1]
        yes = (
            current_ma >= self._thresholds_ma[site] if question.topic == "felt" else current_ma <= self._comfortable_ma
        )
        return "yes" if yes else "no"


@pytest.fixture
def rehearse(tmp_path, monkeypatch):
    """The block in virtual time, with the current set on a panel."""
    monkeypatch.setattr(SimulatedPulses, "sets_current", False)

    def rehearse(lab, **stimulator):
        outcome, run = run_session(tmp_path, STUDY, ON_A_PANEL | {"stimulator": stimulator}, lab, dry_run=True)
        return outcome, [(fact.values["threshold_ma"], fact.values["level_ma"]) for fact in run.facts("threshold")]

    return rehearse


def test_the_staircase_climbs_from_a_tenth_of_a_milliamp_and_the_level_is_twice_the_threshold(rehearse):
    _, levels = rehearse(lab := Lab([0.3, 0.4]), panel="per_site")
    assert levels == [(0.3, 0.6), (0.4, 0.8)]
    assert [ma for site, ma in lab.pulses if site == "left-index"] == [0.1, 0.2, 0.3, 0.3, 0.6, 0.6, 0.6]


def test_with_one_knob_no_site_gets_more_than_twice_its_own_threshold(rehearse):
    assert rehearse(Lab([0.9, 0.6]))[1] == [(0.9, 1.2), (0.6, 1.2)]


def test_the_level_stays_under_the_rig_s_limit_and_falls_until_it_is_comfortable(rehearse):
    _, levels = rehearse(lab := Lab([3, 3], comfortable_ma=4.2))
    assert levels == [(3, 4), (3, 4)] and max(ma for _, ma in lab.pulses) == 5


def test_a_panel_that_shows_more_than_was_asked_for_gives_no_pulse(rehearse):
    rehearse(lab := Lab([0.1, 0.1], slips=["10", "1", "0", "0.1"]))
    assert lab.pulses[0][1] == 0.1
    assert sum("is not allowed" in question.text for question in lab.questions) == 3


@pytest.mark.parametrize(
    ("lab", "words"),
    [(Lab([9, 9]), "nothing was felt at left-index, up to the rig's limit of 5 mA"), (Lab([1, 1], 0.5), "comfortable")],
)
def test_without_a_level_that_is_felt_and_comfortable_the_session_ends(rehearse, lab, words):
    outcome, levels = rehearse(lab)
    assert outcome.state == "failed" and words in outcome.reason and not levels
    assert max(ma for _, ma in lab.pulses) <= 5


def test_nobody_is_asked_about_a_pulse_that_was_not_given(rehearse, monkeypatch):
    start, lost = SimulatedPulses.start, [Presentation(0)] * 3
    monkeypatch.setattr(SimulatedPulses, "start", lambda self, pulses: start(self, lost.pop() if lost else pulses))
    assert rehearse(lab := Lab([0.2, 0.2]))[1] == [(0.2, 0.4), (0.2, 0.4)]
    assert not lost and lab.pulses[0] == ("left-index", 0.1)


def test_the_simulated_participant_answers_in_a_dry_run(tmp_path):
    _, run = run_session(tmp_path, STUDY, {"extends": "demo"}, Script(), dry_run=True)
    assert [1.3 <= fact.values["level_ma"] <= 1.8 for fact in run.facts("threshold")] == [True, True]


@pytest.mark.parametrize("blocks", [[CALIBRATION], [CALIBRATION, {"type": "threshold"}]])
def test_the_check_refuses_real_pulses_before_a_threshold_block(tmp_path, blocks):
    protocol = write(tmp_path / "study.yaml", STUDY | {"blocks": blocks})
    assert ["no `threshold` block" in fault.problem for fault in check_files(protocol, "stimulator").faults] == [True]
    assert not check_files(protocol, "demo").faults


@pytest.fixture
def wired(no_window, monkeypatch):  # noqa: F811
    monkeypatch.setattr("bciexp.session.blocks.threshold._WARNING_S", 0)
    monkeypatch.setattr("bciexp.session.blocks.threshold._AFTER_PULSE_S", 0.2)
    with NiServer() as server:
        yield server, ON_A_PANEL | {"stimulator": {"grpc_address": server.address}}


@pytest.mark.realtime
def test_an_unattended_session_never_touches_a_real_stimulator(tmp_path, wired):
    server, rig = wired
    with pytest.raises(UserError, match="never drives a real stimulator"):
        run_session(tmp_path, STUDY, rig, Script())
    assert not server.lines


@pytest.mark.realtime
@pytest.mark.parametrize("way_out", ["cancel", "skip"])
def test_no_pulse_comes_if_the_stimulator_is_not_armed_or_the_block_is_skipped(tmp_path, wired, way_out):
    def reply(question):
        if way_out == "skip" and script.markers[-1].text == "threshold/pulse/left-index":
            return script.order(SkipBlock())
        return ("arm" if way_out == "skip" else "cancel") if question.options else "0.1"

    server, rig = wired
    script = Script(reply)
    outcome, _ = run_session(tmp_path, STUDY | {"blocks": [{"type": "threshold"}, CALIBRATION]}, rig, script)
    assert outcome.state == "failed"
    assert len(server.pulses("Dev1/ctr1")) == (1 if way_out == "skip" else 0)


@pytest.mark.realtime
def test_an_ni_card_gets_the_pulses_that_are_marked_and_none_after_stop(tmp_path, wired):
    stopped = []

    def stop_in_mid_train(text):
        if sum(marker.text.startswith("calibration/pulse") for marker in lab.markers) == 3 and not stopped:
            stopped.append(local_clock())
            threading.Thread(target=lab.order, args=[Stop()]).start()

    server, rig = wired
    lab = Lab([0.1, 0.1], on_marker=stop_in_mid_train)
    outcome, _ = run_session(tmp_path, STUDY | {"blocks": [{"type": "threshold"}, CALIBRATION]}, rig, lab)
    starts = [at for at, _, _ in server.pulses("Dev1/ctr1")]
    assert outcome.state == "stopped" and starts[-1] < stopped[0] + 0.2
    reached = [site for at in starts for site, line in SITES.items() if server.level(line, at)]
    assert len(lab.pulses) >= 13 and reached[: len(lab.pulses)] == [site for site, _ in lab.pulses]
    assert not any(map(server.level, ["Dev1/ctr1", *SITES.values()]))
