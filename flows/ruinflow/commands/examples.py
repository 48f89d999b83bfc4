"""`ruinflow examples`: the scenarios that come with the package."""

import argparse
import textwrap

from ruinlib.files.errors import InputError

HELP = "list the example scenarios, or print one"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to print")


def run(arguments: argparse.Namespace) -> int:
    from ruinlib.scenario import examples, load_scenario
    from ruinlib.scenario.nodes import suggestion

    known = examples()
    if arguments.name is None:
        width = max(map(len, known)) + 2
        for name, path in known.items():
            about = " ".join(load_scenario(path).description.split())
            print(textwrap.fill(f"{name:<{width}}{about}", 110, subsequent_indent=" " * width))
    elif chosen := known.get(arguments.name.removesuffix(".yaml")):
        print(chosen.read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f"{arguments.name}: there is no such example: {suggestion(arguments.name, known)}.")
    return 0
