"""A service in a process of its own that cannot outlive the process that started it.

The child holds one end of a pipe. However the parent ends, even by SIGKILL, the pipe closes and the child
stops. The parent stops things in order: Ctrl-C does not reach the child, which has a process group of its
own, and a signal that is sent to every process, as by systemd, leaves it waiting for the parent.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO, Any, NoReturn, Self

import psutil

from ruinlib.files.errors import InputError

# Given a scratch folder, a service starts, yields what its user needs to reach it, and stops.
Service = Callable[[Path], AbstractContextManager[Any]]

_WAIT_FOR_PARENT = 10  # seconds after a signal; a parent that got the same one has ended by then


class Child:
    """Starts `service`, a picklable function, without waiting for it.

    `grace` is the seconds that it gets to stop by itself. Its output is hidden unless it is `heard`.
    """

    def __init__(self, name: str, service: Service, grace: float = 0, heard: bool = False) -> None:
        self._name, self._grace = name, grace
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by close()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: no file in the current folder can shadow a module
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if heard else self._log,
            **_own_group(),
        )
        assert self._process.stdin
        assert self._process.stdout
        self._orders, self._replies = self._process.stdin, self._process.stdout
        pickle.dump((service, grace), self._orders)
        self._orders.flush()

    def ready(self, seconds: float) -> Any:
        """Waits for the service to start, and returns what it yields."""
        replies: list[tuple[bool, Any]] = []

        def listen() -> None:
            with suppress(EOFError), self._replies:
                replies.append(pickle.load(self._replies))

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        listener.join(seconds)
        if listener.is_alive():
            raise InputError(f"{self._name} did not start within {seconds:g} s.")
        started, reply = replies[0] if replies else (False, self._last_words())
        if not started:
            raise InputError(f"{self._name} could not start: {reply}")
        return reply

    def _last_words(self) -> str:
        self._log.seek(0)
        return "\n".join(self._log.read().decode(errors="replace").splitlines()[-5:]) or "its process ended."

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._log.close()
        with suppress(OSError):  # a broken pipe, which Windows calls an invalid argument
            self._orders.close()
        try:
            self._process.wait(self._grace + 2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _own_group() -> dict[str, Any]:
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _serve() -> None:
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    service, grace = pickle.load(orders)
    scratch, dismissed = Path(tempfile.mkdtemp(prefix="ruinflow-")), threading.Event()

    def watch() -> None:
        orders.read()
        dismissed.set()
        time.sleep(grace)
        end_process(scratch)

    def end_later(*_: object) -> None:
        threading.Timer(_WAIT_FOR_PARENT, end_process, [scratch]).start()

    threading.Thread(target=watch, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, end_later)
    try:
        with service(scratch) as reply:
            _reply(replies, True, reply)
            dismissed.wait()
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else traceback.format_exception_only(error)[-1]
        _reply(replies, False, cause.strip())
    finally:
        end_process(scratch)


def _reply(replies: IO[bytes], started: bool, reply: Any) -> None:
    if not replies.closed:
        with suppress(OSError), replies:
            pickle.dump((started, reply), replies)


def end_process(scratch: Path) -> NoReturn:
    """Ends a service's process at once, with those that it started."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            # The standard library's tracker stays a moment longer, to free the others' semaphores.
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    _serve()
