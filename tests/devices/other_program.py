"""A real program beside bciexp that has the keyboard's focus, and tells which keys it gets."""

import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest


@contextmanager
def program_in_focus(folder):
    """Gives a function that waits for a number of key presses, and returns the names of all so far."""
    if not all(map(shutil.which, ("xev", "xdotool"))):
        pytest.skip("needs xev and xdotool")
    log, title = folder / "keys.log", f"viewer-{time.monotonic_ns()}"
    with log.open("w", encoding="utf-8") as file:
        program = subprocess.Popen(["xev", "-event", "keyboard", "-name", title], stdout=file)

    def keys(count):
        deadline = time.monotonic() + 5
        while True:
            pressed = re.findall(r"KeyPress.*?keysym \w+, (\w+)", log.read_text(encoding="utf-8"), re.DOTALL)
            if len(pressed) >= count or time.monotonic() > deadline:
                return pressed
            time.sleep(0.02)

    try:
        focus = ["xdotool", "search", "--sync", "--onlyvisible", "--name", title, "windowfocus", "--sync"]
        subprocess.run(focus, check=True, timeout=20)
        yield keys
    finally:
        program.kill()
        program.wait(10)
