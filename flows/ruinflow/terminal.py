"""What the commands need of a terminal. Progress and remarks go to standard error."""

import logging
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ruinlib.files.text import printable
from ruintasks.ticker import every

_LOG_SECONDS = 30  # between lines of progress when standard error is a file


def say(text: str) -> None:
    print(*map(printable, text.split("\n")), sep="\n", file=sys.stderr)


def hide_logs() -> None:
    """Call before importing Prefect or Dask, which leave the terminal alone if logs have a handler."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        logging.getLogger().addHandler(logging.NullHandler())
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        # These two would report, at length, each event and log that a lost server does not take.
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
        logging.raiseExceptions = False


def width() -> int:
    """Of the tables on standard output."""
    return shutil.get_terminal_size((110, 24)).columns


@contextmanager
def progress_bar(share: Callable[[], float | None]) -> Iterator[None]:
    """Follows `share`, which runs from 0 to 1, and is None while things are starting."""
    if not sys.stderr.isatty():
        start = time.monotonic()
        with every(_LOG_SECONDS, lambda: say(f"{share() or 0:.0%} after {time.monotonic() - start:.0f} s")):
            yield
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = [*Progress.get_default_columns(), TimeElapsedColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Starting", total=None)

        def update() -> None:
            if (done := share()) is not None:
                bar.update(task, description="Computing", total=1, completed=done)

        with every(0.25, update):
            yield
