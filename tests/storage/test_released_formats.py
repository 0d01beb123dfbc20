"""`released/` holds a simulated session in each format that has been released. Those files are never written again."""

import shutil
from pathlib import Path

import bciexp
from bciexp.cli import main
from bciexp.storage.study import Study


def test_a_session_of_version_1_loads_replays_reports_and_runs_again(tmp_path):
    study = shutil.copytree(Path(__file__).with_name("released") / "version-1", tmp_path / "study")
    [run] = Study(study).runs("P_01")
    raw, trials = bciexp.load(run.recording)
    assert (raw.ch_names, raw.info["sfreq"], raw.n_times) == (["O1", "O2"], 128, 3783)
    assert list(zip(trials.target, trials.decision, strict=True))[6:] == [("C", "A"), ("A", "A"), ("B", "B")]
    assert main(["replay", str(run.recording)]) == 0
    assert main(["report", str(study)]) == 0
    protocol, rig = (str(run.source_file(f"{name}.yaml")) for name in ("protocol", "rig"))
    assert main(["run", protocol, "--rig", rig, "--participant", "P_01", "--out", str(study), "--dry-run"]) == 0
    assert [later.session for later in Study(study).runs("P_01")] == [1, 2]
