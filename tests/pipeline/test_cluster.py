"""Clusters that someone else started, and clusters named by their class."""

import gc
import json
import socket
from contextlib import suppress
from pathlib import Path

import dask
import pytest
from distributed import Client, Security
from distributed.utils import LoopRunner

import ruinlib
from processes import PATIENCE, assert_same_numbers, until
from ruinlib.files.errors import InputError
from ruintasks import cluster
from ruintasks.batch import Batch
from ruintasks.cluster import Cluster
from ruintasks.cluster_settings import cluster_settings
from ruintasks.run import opened

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def scheduler(start, folder):
    def scheduler(*flags):
        command = start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", "at.json", *flags)
        until(lambda: Path("at.json").exists() and Path("at.json").read_text().endswith("}"), command)
        return json.loads(Path("at.json").read_text())["address"], command

    return scheduler


@pytest.fixture
def worker(start):
    def worker(address, *flags, **options):
        return start("dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", *flags, **options)

    return worker


def sweep(pool, overrides=()):
    """The numbers of small.yaml, through every stage but Prefect."""
    with opened(ruinlib.load_scenario("small.yaml", overrides), "direct.nc", True, print) as run:
        run.plan(pool)
        for job in run.jobs:
            run.compute(job)
        return run.dataset


def test_two_workers_behind_tls_give_the_local_numbers(start, api, scheduler, worker, folder, expected):
    keys = Security.temporary()
    Path("keys").mkdir()
    Path("keys/ca.pem").write_text(keys.tls_ca_file)
    Path("keys/key.pem").write_text(keys.tls_client_key)
    Path("keys/cluster.yaml").write_text("tls: {ca_file: ca.pem, cert: ca.pem, key: key.pem}")
    tls = ("--tls-ca-file", "keys/ca.pem", "--tls-cert", "keys/ca.pem", "--tls-key", "keys/key.pem")
    address, _ = scheduler(*tls)
    workers = [worker(address, *tls) for _ in range(2)]
    until(lambda: all("Registered to" in x.errors for x in workers), *workers)
    assert address.startswith("tls://")

    flags = ("--scheduler", address, "--wait", PATIENCE)
    start("ruinflow", "run", "small.yaml", *flags, "--cluster", "keys/cluster.yaml").finish()
    assert_same_numbers(folder / "small.nc", expected)

    with pytest.raises(InputError, match="TLS"), Cluster(cluster_settings(scheduler=address, wait=1)) as pool:
        pool.slots()
    names = {"ca-file": "keys/ca.pem", "client.cert": "keys/ca.pem", "client.key": "keys/key.pem"}
    settings = {f"distributed.comm.tls.{name}": path for name, path in names.items()}
    with dask.config.set(settings), Cluster(cluster_settings(scheduler=address, wait=PATIENCE)) as pool:
        assert pool.slots() == 2


def test_one_costly_cell_is_shared_and_keeps_its_numbers(faults):
    Path("cluster.yaml").write_text("class: distributed.LocalCluster\nworkers: 2")
    costly = ["sweep={}", "methods=[simulation]", "horizon=[50]", "precision=1e-6", "max_claims=4e7"]
    with Cluster(cluster_settings("cluster.yaml")) as pool:
        shared = sweep(pool, costly)
    assert len(list(faults.glob("shared-*"))) == 2
    assert_same_numbers(shared, ruinlib.evaluate("small.yaml", costly))


def test_an_unreachable_scheduler_gets_a_message(start):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        errors = start("ruinflow", "run", "small.yaml", "--scheduler", address, "--wait", 1).finish(2).errors
    assert f"The Dask scheduler at {address} could not be reached within 1 s" in errors
    assert "Traceback" not in errors


def test_a_failed_client_is_gone_before_the_next_starts(monkeypatch, request):
    """Collected during that start, it would wait for a lock that its own thread holds."""
    start, waiting = LoopRunner.start, []

    def counted(runner):
        waiting.append(sum(type(x) is Client and x.status == "connecting" for x in gc.get_objects()))
        start(runner)

    monkeypatch.setattr(LoopRunner, "start", counted)
    gc.disable()
    request.addfinalizer(gc.enable)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{unused.getsockname()[1]}"  # with no certificates
        for _ in range(2):
            with suppress(InputError), Cluster(cluster_settings(scheduler=address, wait=0.2)) as pool:
                pool.slots()
    first, second = waiting
    assert second == first


def test_a_cluster_that_is_empty_or_has_other_packages_is_refused(scheduler, worker, folder, monkeypatch):
    address, _ = scheduler()

    def refusal(wait=PATIENCE):
        with pytest.raises(InputError) as error, Cluster(cluster_settings(scheduler=address, wait=wait)) as x:
            x.slots()
        return str(error.value)

    assert "had no workers for 5 s" in refusal(wait=5)

    with monkeypatch.context() as patch:
        newer = cluster.versions() | {"numpy": "99.0"}
        patch.setattr(cluster, "versions", lambda: newer)
        message = refusal()
    assert message.startswith("The Dask scheduler at")
    assert "against 99.0 here" in message

    (folder / "bare").mkdir()
    (folder / "bare" / "ruintasks.py").write_text("raise ModuleNotFoundError('ruintasks')")
    worker(address, env={"PYTHONPATH": str(folder / "bare")})
    message = refusal()
    assert message.startswith("The worker at")
    assert "cannot import ruinflow" in message


def test_a_scheduler_that_dies_ends_the_run(start, api, scheduler, worker, faults):
    (faults / "hold-0.1").touch()
    address, process = scheduler()
    member = worker(address)
    until(lambda: "Registered to" in member.errors, member)
    command = start("ruinflow", "run", "small.yaml", "--scheduler", address, "--wait", 10)
    until(lambda: list(faults.glob("holding-*")), command)
    process.kill()
    errors = command.finish(2).errors
    assert "was lost" in errors
    assert "Traceback" not in errors


def test_any_cluster_class_is_scaled_and_closed(folder, monkeypatch, expected):
    (folder / "site_queue.py").write_text(
        "import pathlib, distributed\n"
        "class Queue(distributed.LocalCluster):\n"
        "    def __init__(self, receipt):\n"
        "        self.receipt = pathlib.Path(receipt)\n"
        "        super().__init__(n_workers=0, threads_per_worker=1, dashboard_address='127.0.0.1:0')\n"
        "    def __exit__(self, *details):\n"
        "        self.receipt.touch()\n"
        "        super().__exit__(*details)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
    Path("cluster.yaml").write_text("class: site_queue.Queue\noptions: {receipt: closed}\nworkers: 1")
    with Cluster(cluster_settings("cluster.yaml")) as pool:
        assert_same_numbers(sweep(pool), expected)
    assert Path("closed").exists()


def test_a_class_that_cannot_start_gets_a_message():
    Path("cluster.yaml").write_text("class: no_such_module.Cluster")
    with (
        pytest.raises(InputError, match="No module named"),
        Cluster(cluster_settings("cluster.yaml")) as pool,
    ):
        pool.slots()


def pause(client, worker):
    """Lowers the worker's limit, so that its own watch on its memory pauses it."""

    def move(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-6

    client.run(move, workers=[worker])
    until(lambda: client.scheduler_info()["workers"][worker]["status"] == "paused")


def test_workers_paused_at_their_memory_limit_hang_nothing(scheduler, worker, faults):
    address, _ = scheduler()
    scenario = ruinlib.load_scenario("small.yaml")
    quick, held = (Batch("big_jump", scenario.request, [scenario.model(x)]) for x in (0, 3))
    worker(address, "--memory-limit", "4GB")
    with (
        Client(address, set_as_default=False, timeout=PATIENCE) as client,
        Cluster(cluster_settings(scheduler=address, wait=PATIENCE)) as pool,
    ):
        assert pool.slots() == 1
        (first,) = client.nthreads()
        (faults / "hold-0.1").touch()
        running = pool.submit(held)
        until(lambda: list(faults.glob("holding-*")))
        stranded = pool.submit(quick)
        until(lambda: len(client.processing()[first]) == 2)
        pause(client, first)

        refusal = "had no running workers for 5 s: 1 paused at the memory limit"
        with (
            pytest.raises(InputError, match=refusal),
            Cluster(cluster_settings(scheduler=address, wait=5)) as x,
        ):
            x.slots()

        # The batch that was under way still ends, and the wait gives way so that it can be saved.
        (faults / "hold-0.1").unlink()
        until(lambda: pool.slots() == 0)
        assert running.done()

        # Dask leaves the other with the paused worker, even when a new one stands idle.
        worker(address)
        until(lambda: pool.slots() == 1 and stranded.done())
        assert pool.answer(stranded)[0] == quick.run()[0]
