"""The `ruinflow` command. Each subcommand is a module in `commands` with HELP, add_arguments and run."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from ruinflow.terminal import say
from ruinlib.files.errors import InputError

_COMMANDS = ("run", "check", "examples", "show", "report", "export", "compare", "schedule", "fit")
_ABOUT = "Insurance ruin probabilities under climate change, with an error on every number."
_STATUSES = (
    "Exit status: 0 done, 1 some cells failed (the rest are saved), 2 refused or cut short, with a message."
)


def main(words: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(words)
    for library in ("OMP", "MKL", "OPENBLAS"):  # the work is parallel by cells, so their threads only compete
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ruinflow", description=_ABOUT, epilog=_STATUSES)
    parser.add_argument("--version", action="version", version=f"ruinflow {version('ruinflow')}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"ruinflow.commands.{name}")
        command = choices.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
