"""`ruinflow schedule`: a Prefect deployment that reruns a scenario, served until it is stopped."""

import argparse
import hashlib
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from ruinflow.commands import options
from ruinflow.signals import Stopped, stoppable
from ruinflow.terminal import say
from ruinlib.files.errors import InputError
from ruinlib.files.text import printable

HELP = "run a scenario on a cron schedule, into dated files and latest.nc"

_GRACE = 5  # seconds for Prefect to cancel the run in progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--cron", required=True, metavar="EXPR", help='such as "0 2 * * *" for 02:00 daily')
    parser.add_argument(
        "--timezone", default="UTC", metavar="ZONE", help="such as Europe/Oslo (default: UTC)"
    )
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FOLDER", help="for the results")
    parser.add_argument("--port", type=int, default=0, help="of the server, if one is started (default: any)")
    options.add_cluster(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        with stoppable(), ExitStack() as exits:
            _serve(arguments, exits)
    except Stopped as stop:
        say("Stopped. The same command resumes the schedule.")
        return stop.status
    raise InputError("The schedule has stopped, because Prefect's server or runner ended unexpectedly.")


def _serve(arguments: argparse.Namespace, exits: ExitStack) -> None:
    """Returns only if one of its processes dies."""
    from ruinflow import deployment, server
    from ruinflow.connection import configured_api, connected, page_address
    from ruinflow.databases import schedule_history
    from ruinflow.runner import serve_schedule
    from ruintasks.child import Child
    from ruintasks.lock import claimed

    folder = arguments.output.expanduser().resolve()
    name, parameters = _deployment(arguments, folder)
    _next_run(arguments.cron, arguments.timezone)
    exits.enter_context(claimed(folder / "schedule", f"{folder} is being written by another schedule."))
    children = []
    if not (api := configured_api()):
        history = exits.enter_context(schedule_history(folder, say))
        service = partial(server.lasting_server, history, arguments.port)
        children.append(exits.enter_context(Child("The Prefect server", service)))
        api = children[0].ready(server.STARTUP_SECONDS)
    page = page_address(api)
    exits.enter_context(connected(api))
    deployment.close_abandoned_runs(name)
    # On the way out, in reverse order. The runner does the same, but only if it has time to spare.
    exits.callback(_on_exit, deployment.close_abandoned_runs, name, "Its last run may show as Running")
    runner = partial(serve_schedule, api, name, arguments.cron, arguments.timezone, parameters)
    children.append(exits.enter_context(Child("The schedule", runner, _GRACE, heard=True)))
    exits.callback(_on_exit, deployment.pause, name, "The schedule could not be paused")
    children[-1].ready(server.STARTUP_SECONDS)
    print(f"Serving {name} into {printable(str(folder))}")
    print(f"Next run: {_next_run(arguments.cron, arguments.timezone):%Y-%m-%d %H:%M %Z}")
    print(f"Prefect's web page: {page}", flush=True)
    while all(child.alive for child in children):
        time.sleep(0.5)


def _on_exit(action: Callable[[str], None], name: str, consequence: str) -> None:
    """Makes one try: a command that is stopping cannot wait a minute for a server to come back."""
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    from ruinflow.connection import failure

    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            action(name)
    except Exception as error:
        say(f"{failure(error)}. {consequence}.")


def _deployment(arguments: argparse.Namespace, folder: Path) -> tuple[str, dict[str, Any]]:
    """The name and the parameters. What the runs will read is checked now, while someone is watching."""
    from ruinlib.scenario import load_scenario
    from ruintasks.cluster_settings import cluster_settings
    from ruintasks.output import check_replaceable, file_stem

    if not 0 <= arguments.port < 2**16:
        raise InputError(f"--port is {arguments.port} but must be from 0 to 65535.")
    flags = options.cluster_flags(arguments)
    cluster_settings(**flags)
    scenario = load_scenario(arguments.scenario, arguments.overrides)
    check_replaceable(folder / "latest.nc", scenario.input_hashes.values())
    paths = {"scenario": arguments.scenario, "cluster": arguments.cluster}
    paths |= {key: str(Path(path).absolute()) for key, path in paths.items() if path and Path(path).is_file()}
    # Two schedules of one scenario on one server must not replace each other's deployment.
    name = f"{file_stem(scenario.name)}-{hashlib.sha256(bytes(folder)).hexdigest()[:6]}"
    return name, flags | paths | {"folder": str(folder), "overrides": arguments.overrides}


def _next_run(cron: str, timezone: str) -> datetime:
    import asyncio

    from prefect.server.schemas.schedules import CronSchedule

    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone is {timezone!r} but must be a zone such as Europe/Oslo.") from None
    # Prefect would take a sixth field for seconds, where other schedulers put seconds first.
    if len(cron.split()) <= 5:
        with suppress(ValueError, IndexError):
            dates = asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(n=1))
            return dates[0].astimezone(zone)
    raise InputError(f"--cron is {cron!r} but must give a minute, hour, day, month and weekday that occur.")
