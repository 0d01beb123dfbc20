"""The session report and the study report."""

from collections import Counter
from html import escape
from pathlib import Path

from bciexp.dsp.information import bits_per_minute
from bciexp.storage.durable import write_atomically
from bciexp.storage.stored import open_run


def write_session_report(recording: Path) -> Path:
    run = open_run(recording)
    page = [f"<!doctype html><meta charset=utf-8><h1>{escape(run.paths.stem)}</h1><p>Signal: {run.header.origin}"]
    for block in run.blocks:
        if block.type == "online" and block.accuracy is not None:
            counts, names = Counter(block.outcomes), sorted({name for pair in block.outcomes for name in pair})
            clock_s = sum(trial.clock_s for trial in block.trials) / len(block.trials)
            rate = bits_per_minute(len(names), block.accuracy, clock_s)
            page.append(f"<h2>{escape(block.name)}</h2><p>{block.accuracy:.0%}, {rate:.1f} bit/min by the clock<table>")
            page += [f"<tr><th>{escape(a)}" + "".join(f"<td>{counts[a, b]}" for b in names) for a in names]
            page.append("</table>")
    write_atomically(run.paths.report, "\n".join(page))
    return run.paths.report
