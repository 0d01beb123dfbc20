"""Spoken words: a shipped recording where there is one, else espeak-ng."""

import os
import shutil
import subprocess
from pathlib import Path

from bciexp.errors import UserError
from bciexp.stimuli.assets import shipped_assets

DEFAULT_VOICE = "en-us"


def recording_of(text: str, voice: str = DEFAULT_VOICE) -> Path | None:
    """The shipped recording of these words. They are English, so a voice of another language gets none."""
    if not voice.casefold().startswith("en"):
        return None
    return shipped_assets("speech").get("-".join(text.casefold().rstrip(".!").replace("_", " ").split()))


def synthesise(text: str, voice: str, path: Path) -> None:
    """Writes a WAV file."""
    # The Windows installer does not put the program on the path.
    usual_folder = Path(os.environ.get("PROGRAMFILES", "C:/Program Files")) / "eSpeak NG"
    program = shutil.which("espeak-ng") or shutil.which("espeak-ng", path=usual_folder)
    if program is None:
        raise UserError(
            f'there is no recording of "{text}", and espeak-ng, which could speak it, is not installed.',
            "Install espeak-ng (on Debian or Ubuntu: `apt install espeak-ng`), or give the target a `cue` file.",
        )
    try:
        # The words go in through standard input, where none can be taken for an option.
        run = subprocess.run(
            [program, "-b", "1", "-v", voice, "-w", str(path), "--stdin"],
            input=text.encode("utf-8"),
            capture_output=True,
            timeout=30,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UserError(f'espeak-ng could not speak "{text}": {error}.', "Reinstall espeak-ng.") from error
    if run.returncode or not path.exists():
        raise UserError(
            f'espeak-ng could not speak "{text}" in the voice "{voice}".',
            "Set the speakers' `voice` in the rig to one that `espeak-ng --voices` lists.",
        )
