"""The upkeep of a deployment and of its flow runs on the Prefect server."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Crashed, State

from ruinlib.files.errors import InputError

# The folders that Prefect makes for a deployment's code to run in, and deletes: those of a process worker,
# of `prefect flow-run execute`, and of a served flow with remote source.
_WORKSPACE = re.compile(r".*/(tmp\w{8}prefect|prefect-flow-run-\w{8}|runner_storage/[0-9a-f-]{36})(?=/)")


def check_lasting(output: Path) -> None:
    """Refuses an absolute `output` that would be deleted once the flow run has reported success."""
    if workspace := _WORKSPACE.match(output.as_posix()):
        raise InputError(
            f"{output} would be lost: Prefect deletes {workspace[0]}, the temporary folder in which it runs "
            "this deployment. Give an absolute output elsewhere, or set the work pool's working_dir."
        )


def skip_overdue_runs() -> None:
    """Within a scheduled run, cancels the others that are due already: they would only repeat its result.

    The runner starts one run at a time, so it is starting none of them meanwhile.
    """
    context = FlowRunContext.get()
    if not (context and (own := context.flow_run) and own.auto_scheduled):
        return
    due = _runs(
        deployment_id={"any_": [own.deployment_id]},
        state={"type": {"any_": ["SCHEDULED"]}},
        next_scheduled_start_time={"before_": datetime.now(UTC)},
    )
    skipped = [run for run in due if run.auto_scheduled and run.parameters == own.parameters]
    _set_states(skipped, Cancelled, f"Skipped: it was overdue, and {own.name} stands in for it.")


def close_abandoned_runs(name: str) -> None:
    """Marks as Crashed the runs of the deployment that have not ended. Call it while no runner serves it."""
    if identifiers := _identifiers(name):
        unended = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
        runs = _runs(deployment_id={"any_": identifiers}, state=unended)
        _set_states(runs, Crashed, "Its schedule was stopped.")


def pause(name: str) -> None:
    """Prefect then drops the runs that it has planned."""
    with get_client(sync_client=True) as client:
        for identifier in _identifiers(name):
            client.pause_deployment(identifier)


def _identifiers(name: str) -> list[Any]:
    wanted = DeploymentFilter.model_validate({"name": {"any_": [name]}})
    with get_client(sync_client=True) as client:
        return [deployment.id for deployment in client.read_deployments(deployment_filter=wanted)]


def _runs(**conditions: Any) -> list[FlowRun]:
    wanted, found = FlowRunFilter.model_validate(conditions), list[FlowRun]()
    with get_client(sync_client=True) as client:
        while page := client.read_flow_runs(flow_run_filter=wanted, offset=len(found)):
            found += page
    return found


def _set_states(runs: list[FlowRun], state: Callable[..., State], message: str) -> None:
    with get_client(sync_client=True) as client:
        for run in runs:
            client.set_flow_run_state(run.id, state(message=message), force=True)
