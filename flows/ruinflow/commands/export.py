"""`ruinflow export`: a result as a tidy table, with one row for each value."""

import argparse

from ruinflow.commands import options
from ruinflow.terminal import say

HELP = "write a result as a tidy CSV or xlsx table"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_result(parser, "FILE", "a .csv or .xlsx file; default: beside the result, ending in .csv")


def run(arguments: argparse.Namespace) -> int:
    from ruinlib.results import read_result
    from ruinlib.results.export import write_table
    from ruinlib.results.part import narrowed

    dataset = narrowed(read_result(arguments.result), arguments.select)
    output = arguments.output or arguments.result.with_suffix(".csv")
    write_table(dataset, output)
    say(f"Wrote {output}")
    return 0
