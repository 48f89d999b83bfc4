"""The Prefect flow `sweep`, and the command line. Prefect is imported only when the flow is first used."""

from typing import TYPE_CHECKING, Any

import ruintasks  # noqa: F401 - turns Prefect's telemetry off before any module here imports it

if TYPE_CHECKING:
    from ruinflow.flows import sweep
    from ruintasks.run import CellsFailedError

__all__ = ["CellsFailedError", "sweep"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ruinflow' has no attribute {name!r}")
    from ruinflow import flows

    return getattr(flows, name)
