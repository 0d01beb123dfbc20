"""Runs an oddball session in real time against real P300 trials, which a donor amplifier streams over LSL.

    python -m benchmarks.live_oddball [--shared FOLDER] [--seed N]

It takes about ten minutes, and needs a display: on a server, put `xvfb-run` in front.
It passes with at least 5 of the 8 online decisions right, if no recorded trial was lacking or late.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FEWEST_RIGHT = 5


def run_session(shared: Path, seed: int, folder: Path) -> tuple[list[dict[str, str]], list[str]]:
    """The online trials, and the donor's complaints."""
    loopback = (ROOT / "tests" / "lsl-loopback.cfg").read_text(encoding="utf-8")
    (folder / "lsl.cfg").write_text(loopback.replace("[lab]", f"[lab]\nSessionID = {folder.name}"), encoding="utf-8")
    environment = {**os.environ, "LSLAPICFG": str(folder / "lsl.cfg"), "BCIEXP_HOME": str(folder / "home")}
    recordings = sorted((shared / "data" / "p300-muse").glob("visual-a-*"))
    examples, log = shared / "examples", folder / "donor.log"
    with (
        log.open("wb") as complaints,
        subprocess.Popen(
            [sys.executable, shared / "tools" / "donor_amplifier.py", *recordings],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=complaints,
        ) as donor,
    ):
        try:
            assert donor.stdout
            if not donor.stdout.readline():
                sys.exit(f"The donor amplifier did not start:\n{log.read_text(encoding='utf-8')}")
            session = subprocess.run(
                [
                    *(Path(sys.executable).with_name("bciexp"), "run", examples / "oddball-muse.yaml"),
                    *("--rig", examples / "rig-lsl-demo-outputs.yaml", "--out", folder / "study"),
                    *("--seed", str(seed), "--unattended", "--json"),
                ],
                env=environment,
                stdout=subprocess.PIPE,
                timeout=900,
                check=True,
            )
        finally:
            donor.kill()
    (online,) = (block for block in json.loads(session.stdout)["blocks"] if block["type"] == "online")
    lines = log.read_text(encoding="utf-8").splitlines()
    return online["trials"], [line for line in lines if "no unused trial" in line or "after its time stamp" in line]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=os.environ.get("BCIEXP_SHARED", ROOT.parent / "shared"))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trials, complaints = run_session(arguments.shared, arguments.seed, Path(folder))
    for trial in trials:
        print(f"cued {trial['target']:<6} decoded {trial['decision']}")
    right = sum(trial["target"] == trial["decision"] for trial in trials)
    print(f"{right} of {len(trials)} right; {len(complaints)} complaints from the donor", *complaints[:5], sep="\n")
    return 0 if right >= FEWEST_RIGHT and not complaints else 1


if __name__ == "__main__":
    sys.exit(main())
