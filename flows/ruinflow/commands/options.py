"""Flags that several commands share."""

import argparse
from pathlib import Path
from typing import Any


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario file, or the name of an example")
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change one setting of the scenario, such as precision=0.001; may be repeated",
    )


def add_result(parser: argparse.ArgumentParser, output: str, about: str) -> None:
    """The result to read, the part of it to keep, and the file to write."""
    parser.add_argument("result", type=Path, metavar="RESULT", help="a run's output")
    parser.add_argument("-o", "--output", type=Path, metavar=output, help=about)
    keep = "keep only these labels of a dimension, such as method=best; variable=NAME picks a variable"
    parser.add_argument("--select", action="append", default=[], metavar="NAME=LABEL", help=keep)


def add_cluster(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to compute")
    group.add_argument("--workers", type=int, metavar="N", help="workers to start (default: one a core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster that is running there")
    group.add_argument("--cluster", metavar="FILE", help="a file with a cluster's class, options or TLS")
    group.add_argument(
        "--wait",
        type=float,
        metavar="SECONDS",
        help="how long to wait for a scheduler or a worker (default: 30 with --scheduler, else 600)",
    )


def cluster_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("workers", "scheduler", "cluster", "wait")}
