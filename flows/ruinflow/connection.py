"""A command's side of talking to a Prefect server."""

from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from prefect import get_client
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from ruinflow.proxies import reachable
from ruinlib.files.errors import InputError


def configured_api() -> str | None:
    """The API that the user's environment or Prefect profile names."""
    return get_current_settings().api.url


@contextmanager
def connected(api: str) -> Iterator[None]:
    """Flows and clients in the block use the server at `api`, which has just answered."""
    with reachable(api), temporary_settings({PREFECT_API_URL: api}):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server at {api} does not answer: {error}. "
                    "Start it, or unset PREFECT_API_URL."
                )
        try:
            yield
        except httpx.HTTPError as error:
            raise InputError(f"{failure(error)}. Finished cells are saved.") from error


def failure(error: BaseException) -> str:
    """The start of a message about the server in use."""
    cause = str(error).partition("\n")[0] or type(error).__name__
    return f"The Prefect server at {configured_api()} failed: {cause}"


def page_address(api: str) -> str:
    ui = get_current_settings().ui_url if configured_api() else None
    return ui or api.removesuffix("/api")
