import csv
from pathlib import Path

import pytest
from scipy.stats import ttest_rel

from tests.analysis.sessions import BLOCKS, FLASHES, FLICKER, ONLINE, Page, command, rewrite_log, stored

PEOPLE = "=1+1", "<b>x</b>", "김민수"
RIGHT = {"plain": (6, 5, 3), "other": (3, 4, 1)}


def made_real(log, right):
    for at, trial in enumerate(record for record in log if record["kind"] == "trial"):
        trial["decision"] = trial["target"] if at < right else "ABCA"["ABC".index(trial["target"]) + 1]
    return [{**log[0], "origin": "participant"}, *log[1:]]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three people in two conditions whose accuracies are known, and two simulated people."""
    folder = tmp_path_factory.mktemp("study")
    for seed, who in enumerate(PEOPLE):
        for name, right in RIGHT.items():
            run = stored(folder, FLICKER.replace("flicker", name) + f"blocks: [{ONLINE}]", participant=who, seed=seed)
            rewrite_log(run, lambda log, right=right[seed]: made_real(log, right))
    stored(folder, FLICKER.replace("flicker", "plain") + f"blocks: [{ONLINE}]", participant="S1")
    for seed in (1, 2):
        stored(folder, FLASHES + BLOCKS.replace("2", "1"), participant=f"S{seed}", seed=seed)
    return folder


def test_a_study_has_its_means_its_paired_test_and_its_table(study, capsys):
    code, printed = command(capsys, "report", study)
    page = Page(Path(printed["report"]))
    with Path(printed["table"]).open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert code == 0 and len(list(study.glob("derivatives/reports/sub-*/*/*.html"))) == 9

    # 100, 83.3 and 50 %. The simulated session of the same protocol is not among them.
    assert ["Mean ± SD", "n = 3", "6.0 ± 0.0", "77.8 ± 25.5"] in [row[:4] for row in page.rows]
    assert "Simulated: Results" in page.text
    test = ttest_rel(RIGHT["plain"], RIGHT["other"])
    compared = next(row for row in page.rows if row[:2] == ["plain − other", "Accuracy (%)"])
    assert compared[5:7] == [f"{test.statistic:.2f}", f"{test.pvalue:.3f}"]
    assert "grand-average ERPs ± standard error of 2 participants" in page.text
    assert "plain: grand-average spectra ± standard error of 3 participants" in page.text

    assert "b" not in page.tags and all(who in page.text for who in PEOPLE)
    plain = {row["participant"]: row for row in table if (row["origin"], row["condition"]) == ("participant", "plain")}
    accuracies = {who: float(row["accuracy_percent"]) for who, row in plain.items()}
    assert accuracies == pytest.approx({"'=1+1": 100, "<b>x</b>": 500 / 6, "김민수": 50}, abs=0.001)


def test_a_recording_gets_its_own_report(study, capsys):
    code, printed = command(capsys, "report", next(study.glob("sub-S2/*/eeg/*.vhdr")))
    assert code == 0 and "P300 amplitude and latency" in Page(Path(printed["report"])).text


def test_other_settings_under_one_name_are_not_pooled_and_a_damaged_session_is_named(tmp_path, capsys):
    stored(tmp_path, FLICKER + f"blocks: [{ONLINE}]")
    stored(tmp_path, FLICKER.replace("cca", "fft") + f"blocks: [{ONLINE}]")
    damaged = stored(tmp_path, FLICKER + f"blocks: [{ONLINE}]").paths.log
    damaged.write_text("{\n", encoding="utf-8")
    text = Page(Path(command(capsys, "report", tmp_path)[1]["report"])).text
    assert "flicker (variant 2)" in text and damaged.name in text


@pytest.mark.parametrize(("name", "problem"), [("", "holds no session"), ("gone.vhdr", "no such recording")])
def test_what_is_no_session_is_refused_and_left_alone(tmp_path, capsys, name, problem):
    code, printed = command(capsys, "report", tmp_path / name)
    assert code == 2 and problem in printed["faults"][0]["problem"] and not any(tmp_path.iterdir())
