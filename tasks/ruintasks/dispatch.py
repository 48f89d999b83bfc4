"""Hands cells to a pool of workers in batches sized by cost, and reruns what fails.

Costs are learnt from the batches that come back. Numbers never depend on the batching, so timing may.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Protocol

from ruinlib.methods.request import Request
from ruinlib.model import Model
from ruintasks.batch import LONGEST_BATCH, Batch, Outcome, narrowed

_BATCH_SECONDS = LONGEST_BATCH / 2
_LARGEST_BATCH = 2000
_GROWTH = 8  # a batch is at most this many times the last one that came back

Answer = tuple[list[Outcome], float]


class WorkerDiedError(Exception):
    """Workers died again and again while they held a batch."""


class Pool(Protocol):
    """Somewhere that batches run."""

    def slots(self) -> int:
        """How many batches can run at once, perhaps 0. Called often, so it can raise if the pool is lost."""

    def submit(self, batch: Batch) -> Future[Answer]: ...

    def answer(self, future: Future[Answer]) -> Answer: ...

    def signal_idle(self, idle: bool) -> None:
        """Tells running batches whether there are slots to share their work with."""


class InProcess:
    """The pool of `--local`: each batch runs as it is submitted."""

    def slots(self) -> int:
        return 1

    def submit(self, batch: Batch) -> Future[Answer]:
        future: Future[Answer] = Future()
        future.set_result(batch.run())
        return future

    def answer(self, future: Future[Answer]) -> Answer:
        return future.result()

    def signal_idle(self, idle: bool) -> None:
        """Nothing runs while the driver does."""


@dataclass(eq=False)
class _Queue:
    """The unfinished cells of one job."""

    job: str
    request: Request
    waiting: deque[int]
    left: int
    size: int = 1
    failed_once: set[int] = field(default_factory=set)
    suspects: list[int] = field(default_factory=list)  # in a batch that may have killed its workers

    def learn(self, cells: int, seconds: float) -> None:
        fitting = _BATCH_SECONDS * cells / max(seconds, 1e-9)
        self.size = max(1, int(min(fitting, _GROWTH * max(cells, self.size), _LARGEST_BATCH)))


class Dispatcher:
    """Computes the `missing` cells of each job, and passes each batch's final outcomes to `record`."""

    def __init__(
        self,
        pool: Pool,
        model: Callable[[int], Model],
        request: Request,
        missing: Mapping[str, Iterable[int]],
        record: Callable[[str, list[tuple[int, Outcome]]], None],
    ) -> None:
        self._pool, self._model, self._record = pool, model, record
        waiting = {job: deque(cells) for job, cells in missing.items()}
        self._queues = {job: _Queue(job, narrowed(request, job), x, len(x)) for job, x in waiting.items()}
        self._flying: dict[Future[Answer], tuple[_Queue, list[int]]] = {}
        self._alone: Future[Answer] | None = None

    def finish(self, job: str) -> None:
        """Returns when the job is done. Its last batches overlap the next job's first, so no slot idles."""
        queue = self._queues[job]
        while queue.left:
            slots = self._pool.slots()
            if queue.suspects and not queue.waiting:
                self._try_suspect(queue)
            elif self._alone not in self._flying:
                self._fill(slots)
            self._pool.signal_idle(len(self._flying) < slots)
            for future in wait(self._flying, timeout=1, return_when=FIRST_COMPLETED).done:
                self._land(future)

    def _fill(self, slots: int) -> None:
        for queue in self._queues.values():
            while queue.waiting:
                # A batch in reserve hides the driver's delay, but the last ones wait for a free slot.
                waiting = sum(len(other.waiting) for other in self._queues.values())
                if len(self._flying) >= (2 * slots if waiting > slots else slots):
                    return
                size = min(queue.size, math.ceil(len(queue.waiting) / slots))
                if self._submit(queue, [queue.waiting.popleft() for _ in range(size)]).done():
                    return

    def _try_suspect(self, queue: _Queue) -> None:
        """Dask blames every task on a worker that dies, so a cell is only convicted when it ran alone."""
        if not self._flying:
            self._alone = self._submit(queue, [queue.suspects.pop()])

    def _submit(self, queue: _Queue, cells: list[int]) -> Future[Answer]:
        future = self._pool.submit(Batch(queue.job, queue.request, [self._model(cell) for cell in cells]))
        self._flying[future] = queue, cells
        return future

    def _land(self, future: Future[Answer]) -> None:
        queue, cells = self._flying.pop(future)
        try:
            outcomes, seconds = self._pool.answer(future)
        except WorkerDiedError as error:
            if future is self._alone:
                self._settle(queue, [(cells[0], str(error))])
            else:
                queue.suspects += cells
            return
        queue.learn(len(outcomes), seconds)
        queue.waiting.extendleft(reversed(cells[len(outcomes) :]))
        final = []
        for cell, outcome in zip(cells, outcomes, strict=False):
            if isinstance(outcome, str) and cell not in queue.failed_once:
                queue.failed_once.add(cell)
                queue.waiting.append(cell)
            else:
                final.append((cell, outcome))
        self._settle(queue, final)

    def _settle(self, queue: _Queue, outcomes: list[tuple[int, Outcome]]) -> None:
        self._record(queue.job, outcomes)
        queue.left -= len(outcomes)
