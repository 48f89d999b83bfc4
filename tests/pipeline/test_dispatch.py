"""Batching, against a pool whose costs and faults are made up."""

from collections import Counter
from concurrent.futures import Future

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from ruinlib.methods.estimate import Estimate
from ruinlib.methods.request import Request
from ruinlib.scenario import load_scenario
from ruintasks import batch
from ruintasks.dispatch import Dispatcher, WorkerDiedError

REQUEST = Request(capital=(1,), horizon=(1,), methods=("simulation", "big_jump"))


class PretendPool:
    """Its "models" are cell numbers. The oldest batch ends whenever the dispatcher is about to wait."""

    def __init__(self, slots, costs, raising=(), deadly=()):
        self._slots, self._costs, self._raising, self._deadly = slots, costs, raising, set(deadly)
        self._flying, self.batches, self.idle = [], [], []

    def slots(self):
        return self._slots

    def submit(self, batch):
        self.batches.append(batch)
        self._flying.append((Future(), batch.models))
        return self._flying[-1][0]

    def signal_idle(self, idle):
        self.idle.append(idle)
        if self._flying and self._deadly & set(self._flying[0][1]):
            while self._flying:  # the innocent are blamed too
                self._flying.pop()[0].set_exception(WorkerDiedError("died"))
        elif self._flying:
            future, cells = self._flying.pop(0)
            spent = np.cumsum([self._costs[cell] for cell in cells])
            done = cells[: 1 + np.searchsorted(spent, batch.LONGEST_BATCH)]
            outcomes = ["raised" if cell in self._raising else b"%d" % cell for cell in done]
            future.set_result((outcomes, spent[len(done) - 1]))

    def answer(self, future):
        return future.result()


def dispatch(pool, cells):
    found = []

    def record(job, outcomes):
        found.extend((job, *outcome) for outcome in outcomes)

    dispatcher = Dispatcher(pool, int, REQUEST, dict.fromkeys(REQUEST.methods, range(cells)), record)
    for job in REQUEST.methods:
        dispatcher.finish(job)
        assert sum(done == job for done, *_ in found) == cells
    return found


@given(
    st.integers(1, 5),
    st.lists(st.sampled_from([1e-4, 0.1, 30]), min_size=1, max_size=60),
    st.sets(st.integers(0, 20), max_size=3),
    st.sets(st.integers(0, 20), max_size=3),
)
def test_every_cell_is_recorded_once_and_only_the_guilty_fail(slots, costs, raising, deadly):
    found = dispatch(PretendPool(slots, costs, raising, deadly), len(costs))
    outcomes = ["died" if x in deadly else "raised" if x in raising else b"%d" % x for x in range(len(costs))]
    assert Counter(found) == Counter((job, *x) for job in REQUEST.methods for x in enumerate(outcomes))


def test_batches_follow_the_cost():
    cheap, costly = PretendPool(2, [1e-3] * 10_000), PretendPool(2, [3] * 50)
    dispatch(cheap, 10_000)
    dispatch(costly, 50)
    assert len(cheap.batches) < 100
    assert max(len(x.models) for x in cheap.batches) <= 500
    assert {len(x.models) for x in costly.batches} == {1}


def test_no_slot_is_idle_until_the_last_batches_of_the_last_job():
    pool = PretendPool(3, [3] * 20)
    dispatch(pool, 20)
    assert pool.idle == [False] * 38 + [True] * 2


def test_a_batch_stops_when_its_time_is_up(monkeypatch):
    scenario = load_scenario("small.yaml")
    work = batch.Batch("big_jump", scenario.request, [scenario.model(0)] * 3)
    for seconds, finished in [(1e9, 3), (0, 1)]:
        monkeypatch.setattr(batch, "LONGEST_BATCH", seconds)
        assert len(work.run()[0]) == finished


@given(arrays(float, array_shapes(min_dims=0, max_dims=2)), st.integers(0, 30))
def test_estimates_survive_encoding_to_the_bit(values, status):
    estimates = {"first": Estimate.of(values.T, -values.T, status, 2, 1e9), "second": Estimate.missing((), 4)}
    decoded = batch.decode(batch.encode(estimates))
    assert decoded.keys() == estimates.keys()
    for name, estimate in estimates.items():
        for field, array in vars(estimate).items():
            copy = getattr(decoded[name], field)
            assert (copy.shape, copy.dtype, copy.tobytes()) == (array.shape, array.dtype, array.tobytes())
