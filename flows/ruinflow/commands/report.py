"""`ruinflow report`: a result as one HTML page that needs no network."""

import argparse
from pathlib import Path

from ruinflow.commands import options
from ruinflow.terminal import say

HELP = "write a result as one self-contained HTML page"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_result(parser, "FILE.html", "default: beside the result, ending in .html")
    about = "open the page at this label of a dimension, such as arrivals=hawkes"
    parser.add_argument("--at", action="append", default=[], metavar="NAME=LABEL", help=about)


def run(arguments: argparse.Namespace) -> int:
    from ruinlib.results import read_result
    from ruinlib.results.part import narrowed
    from ruinlib.results.report import write_report

    dataset = narrowed(read_result(arguments.result), arguments.select, always=["ruin_probability"])
    output: Path = arguments.output or arguments.result.with_suffix(".html")
    write_report(dataset, output, arguments.at)
    say(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
    return 0
