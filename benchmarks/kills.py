"""What `kill -9` costs a session: of the engine, the screen, the console or all of them, at random moments.

Needs Linux and Xvfb. Run it from the checkout: python -m benchmarks.kills [KILLS]
"""

import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from benchmarks.table import Row, print_table
from tests.faults.kills import ALLOWED_S, Cost, kill
from tests.faults.sessions import bids_errors

KILLS = 100
AT_ONCE = 3
VICTIMS = ("engine", "screen", "console", "all")
# Calibration, training and the first online trials. One kill in five falls around the start instead.
SESSION_S = 7.0
START_S = 5.0


@contextmanager
def _display() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "+extension", "GLX", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def _bench(folder: Path, display: str, numbers: range) -> tuple[list[Cost | str], int]:
    """Each kill's cost, or why it could not be judged, and the study's BIDS errors. LSL is set up once per process."""
    folder.mkdir()
    loopback = (Path(__file__).resolve().parents[1] / "tests" / "lsl-loopback.cfg").read_text(encoding="utf-8")
    config = folder / "lsl.cfg"
    config.write_text(loopback.replace("[lab]", f"[lab]\nSessionID = kills-{os.getpid()}"), encoding="utf-8")
    os.environ.update(LSLAPICFG=str(config), DISPLAY=display, BCIEXP_HOME=str(folder / "home"))
    costs: list[Cost | str] = []
    for number in numbers:
        victim, starting = VICTIMS[number % len(VICTIMS)], number % 5 == 4
        after_s = random.Random(number).uniform(0, START_S if starting else SESSION_S)
        try:
            costs.append(kill(folder, f"P{number}", victim, after_s, starting))
        except Exception as error:
            costs.append(f"kill {number} ({victim}): {error!r}")
        print(f"{number}, {victim}: {costs[-1]}"[:1000], file=sys.stderr, flush=True)
    return costs, len(bids_errors(folder / "study"))


def rows(kills: int = KILLS) -> list[Row]:
    pool = ProcessPoolExecutor(AT_ONCE, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as scratch, _display() as display, pool:
        jobs = [
            pool.submit(_bench, Path(scratch, str(at)), display, range(at, kills, AT_ONCE)) for at in range(AT_ONCE)
        ]
        benches = [job.result() for job in jobs]
    costs = [cost for found, _ in benches for cost in found if isinstance(cost, Cost)]
    failures = [cost for found, _ in benches for cost in found if isinstance(cost, str)]
    recorded = sum(cost.recording is not None for cost in costs)
    eeg_s = max((cost.eeg_s for cost in costs), default=0.0)
    victims = Counter(VICTIMS[number % len(VICTIMS)] for number in range(kills))

    def none(what: str, count: int, detail: str = "") -> Row:
        return Row(what, str(count), "0", count == 0, detail)

    return [
        none(
            "Recordings that do not open, or failed runs",
            len(failures),
            "; ".join(failures)
            or f"{', '.join(f'{victim} {count}' for victim, count in victims.items())}; "
            f"{len(costs) - recorded} came before the recording began",
        ),
        Row("Most EEG missing", f"{eeg_s:.3f} s", f"{ALLOWED_S} s", eeg_s <= ALLOWED_S, "of what had been sent"),
        none(
            "Finished trials missing",
            sum(cost.trials for cost in costs),
            f"of {sum(cost.finished_trials for cost in costs)}",
        ),
        none("Markers missing", sum(cost.markers for cost in costs), f"of those older than {ALLOWED_S} s"),
        none(
            "Processes left",
            sum(cost.left for cost in costs),
            f"the last ended after {max((cost.gone_s for cost in costs), default=0):.1f} s, with its report written",
        ),
        none("Tracebacks", sum("Traceback" in cost.said for cost in costs)),
        none("BIDS errors", sum(errors for _, errors in benches), f"in {AT_ONCE} study folders"),
    ]


if __name__ == "__main__":
    sys.exit(not print_table("Kills", rows(*map(int, sys.argv[1:2]))))
