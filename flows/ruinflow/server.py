"""A Prefect server on loopback, as the service of a child process, and the driver's side of talking to it.

Prefect would start a temporary server by itself, but only after its own import, on a database that all runs
share, and with nothing to stop it when the driver is killed.
"""

import gc
import os
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from ruinlib.files.errors import InputError
from ruintasks.child import Child

STARTUP_SECONDS = 600  # a first start on a busy machine has a database to build and no compiled modules


@contextmanager
def temporary_server(scratch: Path) -> Iterator[str]:
    """Prefect's temporary server, on a database of its own that ends with it. Yields the API's address."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    empty, database = home / f"ruinflow-empty-{version('prefect')}.db", scratch / "prefect.db"
    # Building a database takes longer than all the rest of the start, so an empty one is kept for copying.
    built = _copy_database(empty, database)
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = str(not built)
    with _serving(database, port=0, temporary=True) as address:
        if not built:
            _copy_database(database, empty)
        yield address


@contextmanager
def lasting_server(database: Path, port: int, scratch: Path) -> Iterator[str]:
    """A full server, with its scheduler and its web page. Yields the API's address."""
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(scratch))
    os.environ.setdefault("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "10")
    with _serving(database, port, temporary=False) as address:
        yield address


def _copy_database(source: Path, target: Path) -> bool:
    """Whether there was a sound database to copy. The target appears whole or not at all."""
    draft = target.with_name(f"{target.name}.{os.getpid()}")
    with suppress(sqlite3.Error, OSError):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=rw", uri=True)) as database:
                database.execute("SELECT * FROM alembic_version")
                database.execute("VACUUM INTO ?", [str(draft)])
            os.replace(draft, target)
            return True
        finally:
            draft.unlink(missing_ok=True)
    return False


@contextmanager
def _serving(database: Path, port: int, temporary: bool) -> Iterator[str]:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {os.strerror(error.errno or 0)}.") from error
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{database}"
    os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    os.environ["PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION"] = "false"
    os.environ["PREFECT_SERVER_UI_API_URL"] = f"{address}/api"
    os.environ.setdefault("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", address)  # not any page in a browser
    os.environ.pop("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", None)  # a failure to start is read off the log
    gc.disable()  # starting up makes many objects and little garbage
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=temporary), log_level="error", lifespan="on"))
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    while not server.started:
        if not thread.is_alive():
            sys.exit(1)  # the log says why
        time.sleep(0.02)
    gc.freeze()
    gc.enable()
    yield f"{address}/api"


def configured_api() -> str | None:
    """The API that the user's environment or Prefect profile names."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def check_api(address: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"The Prefect server at {address} does not answer: {error}. "
                "Start it, or unset PREFECT_API_URL."
            )


def own_api(server: Child) -> str:
    """Waits for a server that we started, and keeps requests to it away from any web proxy."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, [exempt, "127.0.0.1"]))
    return server.ready(STARTUP_SECONDS)


@contextmanager
def reporting(server: Child | None) -> Iterator[None]:
    """Flows in the block report to the configured API, or else to `server`."""
    import httpx
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if address := configured_api():
        if server:
            server.close()
        check_api(address)
    else:
        assert server
        address = own_api(server)
    with temporary_settings({PREFECT_API_URL: address}):
        try:
            yield
        except httpx.HTTPError as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(
                f"The Prefect server at {address} failed: {cause}. Finished cells are saved."
            ) from error
        finally:
            _send_the_rest()


def _send_the_rest() -> None:
    """Prefect sends logs and events from threads, which would retry for long once the server is gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=2)
    EventsWorker.drain_all(timeout=2)


def page_address(api: str) -> str:
    from prefect.settings import get_current_settings

    return get_current_settings().ui_url or api.removesuffix("/api")
