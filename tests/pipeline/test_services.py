"""Child processes, the databases of Prefect's servers, and the way to a server past proxies."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext
from pathlib import Path

import httpx
import pytest

from ruinflow.databases import schedule_history
from ruinflow.proxies import reachable
from ruinlib import InputError
from ruintasks.child import Child


def test_on_windows_a_child_has_a_process_group_that_ctrl_c_does_not_reach(monkeypatch):
    def popen(words, **options):
        raise InterruptedError(options)

    with monkeypatch.context() as patch, pytest.raises(InterruptedError) as started:  # noqa: PT012
        patch.setattr(subprocess, "Popen", popen)
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(sys, "platform", "win32")
        Child("A service", nullcontext)
    assert started.value.args[0].get("creationflags") == 0x200


def history_of(folder):
    """The rows in the schedule's database, and what was said on the way."""
    said = []
    with schedule_history(folder, said.append) as path, closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT name FROM sqlite_master WHERE name = 'runs'").fetchall(), said


def test_history_moves_out_of_the_output_folder_with_what_its_log_holds(folder):
    with closing(sqlite3.connect("live.db")) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE alembic_version (x); CREATE TABLE runs (x)"
        )
        for suffix in ("", "-wal", "-shm"):  # as a killed server leaves them
            shutil.copy(f"live.db{suffix}", f".prefect.db{suffix}")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    tables, (remark,) = history_of(folder)
    assert tables == [("runs",)]
    assert "is now kept in" in remark
    assert history_of(folder) == (tables, [])
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_damaged_history_is_named_and_left(folder):
    Path(".prefect.db").write_text("junk" * 1000)
    _, (remark,) = history_of(folder)
    assert remark.startswith(f"{folder / '.prefect.db'} cannot be read")
    assert Path(".prefect.db").read_text() == "junk" * 1000


def test_a_schedule_needs_no_writable_home(folder, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", "small.yaml/home")
    said = []
    with schedule_history(folder, said.append) as path:
        assert path is None
    assert "set PREFECT_HOME" in said[0]


@pytest.mark.parametrize("variable", ["all_proxy", "http_proxy", "https_proxy"])
@pytest.mark.parametrize("scheme", ["socks5", "socks", "http"])
def test_loopback_is_reached_past_any_proxy(shared_server, proxies, monkeypatch, variable, scheme):
    monkeypatch.setenv(variable, proxies["http_proxy"].replace("http", scheme))
    monkeypatch.setenv("no_proxy", "intranet")
    for address in (shared_server, shared_server.replace("127.0.0.1", "localhost")):
        with reachable(address):
            assert httpx.get(f"{address}/health", timeout=None).json()
    assert os.environ["no_proxy"] == "intranet"


def test_a_proxy_that_is_needed_but_unusable_is_named_and_not_bypassed(proxies, monkeypatch):
    for name, value in (
        proxies | {"https_proxy": "", "all_proxy": proxies["all_proxy"].replace("5:", "4:", 1)}
    ).items():
        monkeypatch.setenv(name, value)
    with (
        pytest.raises(InputError, match=r"^ALL_PROXY names a proxy"),
        reachable("https://prefect.invalid/api"),
    ):
        pass
    monkeypatch.setenv("no_proxy", "prefect.invalid")
    with reachable("https://prefect.invalid/api"):
        httpx.Client().close()
