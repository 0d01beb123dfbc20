"""Shows on standard error how far a long job has come."""

import contextlib
from collections.abc import Callable, Iterator

from bciexp.cli import output


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of the steps done and their total. A pipe gets a line for each tenth in place of a bar."""
    if not output.asides.is_terminal:

        def line(done: int, total: int) -> None:
            if 10 * done // total > 10 * (done - 1) // total:
                output.asides.print(f"{title}: {done} of {total}")

        yield line
        return
    from rich.progress import Progress

    with Progress(console=output.asides, transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
