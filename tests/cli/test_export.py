import html

import mne
import numpy as np
import pytest

import bciexp
from bciexp.session.messages import Stop
from tests.analysis.sessions import BLOCKS, FLASHES, FLICKER, command, stored


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("study"), FLICKER.replace("A: {", '"왼쪽, ä": {') + BLOCKS)


def samples_uv(run):
    return np.fromfile(run.paths.eeg_file("eeg.eeg"), "<f4").reshape(-1, len(run.header.channels)).T


@pytest.mark.parametrize(("name", "error_uv"), [("copy.fif", 1e-3), ("copy.EDF", 0.05)])
def test_an_export_holds_the_samples_and_every_marker(run, tmp_path, capsys, name, error_uv):
    assert command(capsys, "export", run.paths.recording, tmp_path / "new" / name)[0] == 0
    raw, expected = mne.io.read_raw(tmp_path / "new" / name, verbose="error"), samples_uv(run)
    assert (raw.ch_names, raw.info["sfreq"]) == (["O1", "Oz", "O2"], 256)
    assert np.abs(raw.get_data(units="uV")[:, : expected.shape[1]] - expected).max() < error_uv
    lines = run.paths.eeg_file("events.tsv").read_text(encoding="utf-8").splitlines()[1:]
    markers = {(int(line.split("\t")[3]), line.split("\t")[2]) for line in lines}
    assert len(markers) > 30 and markers <= {
        (round(one["onset"] * 256), html.unescape(one["description"])) for one in raw.annotations
    }


def test_edf_takes_a_rate_that_is_not_whole_and_a_flat_channel(tmp_path, capsys):
    run = stored(tmp_path, rig="extends: demo\namplifier: {type: simulated, sfreq_hz: 256.0066}")
    samples = np.memmap(run.paths.eeg_file("eeg.eeg"), "<f4").reshape(-1, 3)
    samples[:, 0] = 0
    samples.flush()
    assert command(capsys, "export", run.paths.recording, tmp_path / "copy.edf")[0] == 0
    raw = mne.io.read_raw(tmp_path / "copy.edf", verbose="error")
    assert raw.info["sfreq"] == pytest.approx(256.0066, abs=0.001)
    assert np.abs(raw.get_data(units="uV")[:, : len(samples)] - samples.T).max() < 0.05


@pytest.mark.parametrize(("name", "problem"), [("mine.edf", "exists already"), ("copy.csv", "which format")])
def test_an_export_replaces_nothing_and_guesses_no_format(run, tmp_path, capsys, name, problem):
    (tmp_path / "mine.edf").write_bytes(b"mine")
    code, printed = command(capsys, "export", run.paths.recording, tmp_path / name)
    assert code == 2 and problem in printed["faults"][0]["problem"]
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"mine"]


def test_a_resumed_session_loads_whole_with_an_epoch_per_trial(tmp_path):
    first, second = stored(tmp_path, orders={8: Stop()}), stored(tmp_path, resume=True)
    raw, trials = bciexp.load(str(second.paths.recording))
    assert raw.n_times == len(first.samples) + len(second.samples)
    assert trials["run"].tolist() == [1] * 8 + [2] * 4
    epochs, _ = bciexp.load(second.paths.recording, epochs=True)
    last = second.blocks[-1].trials[-1]
    assert epochs.get_data(units="uV")[-1] == pytest.approx(samples_uv(second)[:, last.onset : last.onset + 512])
    assert epochs["online/A"].metadata["target"].tolist() == ["A", "A"]


def test_an_oddball_loads_with_an_epoch_per_stimulus(tmp_path):
    epochs, trials = bciexp.load(stored(tmp_path, FLASHES + BLOCKS.replace("2", "1")).paths.recording, epochs=True)
    assert (len(trials), len(epochs["attended"].events), len(epochs["ignored"].events)) == (6, 6 * 8, 6 * 16)
