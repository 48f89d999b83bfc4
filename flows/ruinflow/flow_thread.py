"""Runs Prefect's flow engine in a thread of its own, and the flow's work in the calling thread.

Once its server is gone, Prefect retries each request for a minute, and at exit waits without limit for its
logs and events to be sent. With the engine in a thread, the command can stop waiting for it.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from contextvars import Context, copy_context
from queue import Empty, SimpleQueue

# Seconds that Prefect gets to record how a run ended. It needs under one when its server is well.
_PATIENCE = 15  # leaves as long again to close a cluster, within the 30 s that the manual promises
_PATIENCE_WHEN_STOPPED = 5  # within the deadline of `signals`

left_running = threading.Event()  # set once an engine is given up: Python's own exit would then wait for it


class FlowThread:
    """The flow function calls `hand_over` in place of `work`, once for each attempt that Prefect makes."""

    def __init__(self, work: Callable[[], object]) -> None:
        self._work = work
        self._attempts: SimpleQueue[tuple[Context, Future[None]] | None] = SimpleQueue()
        self._stopped: Future[None] = Future()
        self._engine_error: BaseException | None = None

    def hand_over(self) -> None:
        """Returns or raises as the work does. Its tasks belong to the flow run, by way of the context."""
        outcome: Future[None] = Future()
        self._attempts.put((copy_context(), outcome))
        wait([outcome, self._stopped], return_when=FIRST_COMPLETED)
        (outcome if outcome.done() else self._stopped).result()

    def run(
        self, flow: Callable[[], object], retry_delay: float, warn: Callable[[BaseException], None]
    ) -> None:
        """Returns or raises as the last attempt does. `warn` is told why Prefect could not record its end."""
        engine = threading.Thread(target=copy_context().run, args=[self._run_engine, flow], daemon=True)
        engine.start()
        try:
            failure, deadline = self._serve_attempts(retry_delay)
            engine.join(deadline - time.monotonic())
        except KeyboardInterrupt as stop:
            self._stopped.set_exception(stop)
            engine.join(_PATIENCE_WHEN_STOPPED)
            raise
        finally:
            if engine.is_alive():
                left_running.set()
        if self._engine_error not in (None, failure):
            warn(self._engine_error)
        elif engine.is_alive():
            warn(TimeoutError(f"no answer for {_PATIENCE} s"))
        if failure:
            raise failure

    def _run_engine(self, flow: Callable[[], object]) -> None:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        try:
            flow()
        except BaseException as error:
            self._engine_error = error
        self._attempts.put(None)
        APILogWorker.drain_all()
        EventsWorker.drain_all()

    def _serve_attempts(self, retry_delay: float) -> tuple[Exception | None, float]:
        """The last attempt's error, and the time until which Prefect may be waited for."""
        if not (attempt := self._attempts.get()):
            raise self._engine_error or RuntimeError("Prefect ended the flow run before it began")
        while attempt:
            (context, outcome), attempt, failure = attempt, None, None
            try:
                context.run(self._work)
            except Exception as error:
                outcome.set_exception(failure := error)
            else:
                outcome.set_result(None)
            patience = _PATIENCE + (retry_delay if failure else 0)
            deadline = time.monotonic() + patience
            with suppress(Empty):
                attempt = self._attempts.get(timeout=patience)
        return failure, deadline
