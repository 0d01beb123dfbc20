"""Dropped frames while the console is frozen, beside those while it works, in one session."""

import subprocess
import sys
import time

import psutil

from bciexp.storage.records import Trial
from bciexp.storage.stored import open_run
from bciexp.storage.study import Study
from benchmarks.stream import bench
from benchmarks.table import Row, print_table

_TRIALS, _FRAMES = 8, 120
_PROTOCOL = "extends: demo\nblocks: [{type: online, task: {type: cued, trials_per_target: 20}}]"
# With this many samples, the pipe to a frozen console is full within a second.
_RIG = "extends: demo\namplifier: {type: simulated, sfreq_hz: 4096}"


def rows() -> list[Row]:
    with bench() as folder:
        (folder / "study.yaml").write_text(_PROTOCOL)
        (folder / "rig.yaml").write_text(_RIG)
        study = Study(folder / "study")
        command = [sys.executable, "-m", "tests.faults.console", folder / "study.yaml", "--rig", folder / "rig.yaml"]
        console = psutil.Popen([*command, "--out", study.folder, "--participant", "bench"], stderr=subprocess.DEVNULL)

        def trials(count: int) -> list[Trial]:
            deadline = time.monotonic() + 120
            while time.monotonic() < deadline:
                time.sleep(0.5)
                if (runs := study.runs()) and len(found := open_run(runs[0].recording).all(Trial)) >= count:
                    return found[:count]
            raise SystemExit("The session has stopped making trials.")

        try:
            trials(_TRIALS)
            console.suspend()
            dropped = [trial.dropped_frames for trial in trials(2 * _TRIALS + 1)]
        finally:
            for process in (*console.children(recursive=True), console):
                process.kill()
    working, frozen = sum(dropped[:_TRIALS]), sum(dropped[-_TRIALS:])
    detail = f"of {_TRIALS * _FRAMES} frames each"
    what, reach = "Frames dropped with the console frozen", "no more than with it working"
    return [Row(what, f"{frozen} against {working}", reach, frozen <= working, detail)]


if __name__ == "__main__":
    sys.exit(not print_table("A slow console", rows()))
