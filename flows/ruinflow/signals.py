"""Ctrl-C and SIGTERM unwind the program in order, within a deadline."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_DEADLINE = 8  # seconds
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


@contextmanager
def stoppable() -> Iterator[None]:
    """Turns either signal into Stopped. If the process is still there at the deadline, it exits at once.

    That loses nothing: saved cells are on the disk, and child processes follow their parent.
    """

    def stop(number: int, _: object) -> None:
        raise Stopped(number)

    # The interpreter writes each signal to this socket, whoever's handler is installed and however busy
    # the main thread is.
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=_enforce_deadline, args=[reader], daemon=True).start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    handlers = {number: signal.signal(number, stop) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)
        writer.close()


def _enforce_deadline(reader: socket.socket) -> None:
    with reader:
        while received := reader.recv(1):
            if received[0] in _SIGNALS:
                time.sleep(_DEADLINE)
                os._exit(128 + received[0])
