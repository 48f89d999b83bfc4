"""`ruinflow export`: a result as a tidy table, with one row for each value."""

import argparse

from ruinflow.commands import options
from ruinflow.terminal import say
from ruinlib.files.errors import InputError

HELP = "write a result as a tidy CSV or xlsx table"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_result(parser, "FILE", "a .csv or .xlsx file; default: beside the result, ending in .csv")


def run(arguments: argparse.Namespace) -> int:
    from ruinlib.results import read_result
    from ruinlib.results.export import is_other_csv, write_table
    from ruinlib.results.part import narrowed

    dataset = narrowed(read_result(arguments.result), arguments.select)
    output = arguments.output or arguments.result.with_suffix(".csv")
    if not arguments.output and is_other_csv(output):  # such as the catalogue that the model was fitted to
        raise InputError(f"{output} exists and is not an earlier export. Name the file to write with -o.")
    write_table(dataset, output)
    say(f"Wrote {output}")
    return 0
