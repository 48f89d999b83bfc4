"""A Prefect server on loopback, as the service of a child process.

Prefect would start a temporary server by itself, but only after its own import, on a database that all runs
share, and with nothing to stop it when the driver is killed.
"""

import gc
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ruinflow.databases import copy_database, empty_database
from ruinlib.files.errors import InputError

STARTUP_SECONDS = 600  # a first start on a busy machine has a database to build and no compiled modules


@contextmanager
def temporary_server(scratch: Path) -> Iterator[str]:
    """Prefect's temporary server, on a database of its own that ends with it. Yields the API's address."""
    empty, database = empty_database(), scratch / "prefect.db"
    built = copy_database(empty, database)
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = str(not built)
    with _serving(database, port=0, temporary=True) as address:
        if not built:
            copy_database(database, empty)
        yield address


@contextmanager
def lasting_server(database: Path | None, port: int, scratch: Path) -> Iterator[str]:
    """A full server, with its scheduler and its web page. Yields the API's address.

    With no `database` its history ends with it.
    """
    os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(scratch / "page"))
    os.environ.setdefault("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "10")
    with _serving(database or scratch / "prefect.db", port, temporary=False) as address:
        yield address


@contextmanager
def _serving(database: Path, port: int, temporary: bool) -> Iterator[str]:
    from sqlalchemy import URL

    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {os.strerror(error.errno or 0)}.") from error
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = str(
        URL.create("sqlite+aiosqlite", database=str(database))
    )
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
