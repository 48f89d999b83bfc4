"""`ruinflow export`: a result as a tidy table, with one row for each value."""

import argparse
from pathlib import Path

from ruinflow.terminal import say

HELP = "write a result as a tidy CSV or xlsx table"


def add_result(parser: argparse.ArgumentParser, output: str, about: str) -> None:
    """The result to read, the part of it to keep, and the file to write."""
    parser.add_argument("result", type=Path, metavar="RESULT", help="a run's output")
    parser.add_argument("-o", "--output", type=Path, metavar=output, help=about)
    keep = "keep only these labels of a dimension, such as method=best; variable=NAME picks a variable"
    parser.add_argument("--select", action="append", default=[], metavar="NAME=LABEL", help=keep)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result(parser, "FILE", "a .csv or .xlsx file; default: beside the result, ending in .csv")


def run(arguments: argparse.Namespace) -> int:
    from ruinlib.results import read_result
    from ruinlib.results.export import narrowed, write_table

    dataset = narrowed(read_result(arguments.result), arguments.select)
    output = arguments.output or arguments.result.with_suffix(".csv")
    write_table(dataset, output)
    say(f"Wrote {output}")
    return 0
