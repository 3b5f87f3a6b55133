import json
import math
import os
import subprocess
import sys
import time

import pytest

from riskfuse._sweep import cluster as clusters

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
BOOK = """
param n = 1
param file = "loans.csv"
table loans = read(file)
factor economy ~ gamma(mean=1, variance=0.5)
group loan for row in loans { intensity = n * row.pd * economy; loss = row.exposure * rayleigh(1) }
risk marker ~ logged(n)
report mean(loan)
report TVaR(loan, 99%)
"""


class Dask:
    """A scheduler and workers, in a folder that has none of the user's files."""

    def __init__(self, folder):
        self._folder, self.processes, self._workers = folder, [], {}
        self.address = ""

    def _start(self, *arguments):
        with (self._folder / "log").open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self._folder,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(self._folder)},
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def start_scheduler(self):
        file, deadline = self._folder / "scheduler.json", time.monotonic() + 50
        self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline, (self._folder / "log").read_text()
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def stop(self):
        for process in self.processes:
            with process:
                process.kill()
        self.processes, self._workers = [], {}
        (self._folder / "scheduler.json").unlink(missing_ok=True)

    def have_workers(self, count):
        if not self.processes:
            self.start_scheduler()
        for pid in list(self._workers)[count:]:
            self.kill_worker(pid)
        while len(self._workers) < count:
            process = self._start("worker", self.address, "--no-nanny", "--nthreads", "1")
            self._workers[process.pid] = process
        deadline = time.monotonic() + 50
        with distributed.Client(self.address, set_as_default=False) as client:
            while len(client.nthreads()) != count:
                assert time.monotonic() < deadline, (self._folder / "log").read_text()
                time.sleep(0.05)
        return set(self._workers)

    def kill_worker(self, pid):
        with self._workers.pop(pid) as process:
            process.kill()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("elsewhere"))
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def book(desk):
    desk.write("book.risk", BOOK)
    desk.write("loans.csv", "id,pd,exposure\na,0.5,10\nb,1,20\nc,2,5\n")
    desk.write("few.csv", "id,pd,exposure\na,1,1\n")


def with_a_worker_killed(desk, dask, *arguments):
    """What a command prints if one of two workers is killed in the middle of a task."""
    workers = dask.have_workers(2)
    desk.visits()
    desk.write("trap", "")
    process = desk.start(*arguments, "--scheduler", dask.address)
    dask.kill_worker(desk.caught())
    output, messages = process.communicate(timeout=50)
    assert "Traceback" not in messages
    assert {pid for pid, _ in desk.visits()} - {process.pid} == workers
    return process.returncode, json.loads(output)


def test_a_scheduler_without_workers_is_an_error(desk, dask, monkeypatch):
    monkeypatch.setattr(clusters, "_FIRST_WORKER_SECONDS", 0.1)
    desk.write("m.risk", "param n = 1\nreport n")
    dask.have_workers(0)
    status, _, messages = desk.here("sweep", "m.risk", "--vary", "n=1,2", "--scheduler", dask.address)
    assert status == 1 and "has no workers" in messages


def test_a_sweep_gives_the_local_figures_though_a_worker_is_killed(desk, dask):
    rows = [f"{n},{file}" for n in range(1, 8) for file in ("loans.csv", "few.csv")]
    desk.write("cases.csv", "\n".join(["n,file", *rows, "1,no.csv"]))
    command = ("sweep", "book.risk", "--json", "--cases", "cases.csv")
    local = json.loads(desk.apart(*command, "--jobs", "1")[1])["cases"]
    status, printed = with_a_worker_killed(desk, dask, *command)
    assert status == 2 and len(local) == 15
    for there, here in zip(printed["cases"], local, strict=True):
        assert there | {"results": None} == here | {"results": None}
        values = [result["value"] for result in there["results"]]
        assert values == pytest.approx([result["value"] for result in here["results"]], rel=1e-12)
        if (exposure := {"loans.csv": 35, "few.csv": 1}.get(there["params"]["file"])) is None:
            assert "cannot find the file no.csv" in there["error"]
        else:
            assert values[0] == pytest.approx(there["params"]["n"] * exposure * math.sqrt(math.pi / 2))


def test_a_simulation_gives_the_local_figures_though_a_worker_is_killed(desk, dask):
    """The worker that is left from the last test has loaded another plugin file with the same laws."""
    command = ("run", "book.risk", "--json", "--strategy", "simulation", "--seed", "7", "--samples", "400000")
    local = json.loads(desk.apart(*command)[1])
    assert local["results"][1]["strategy"] == "simulation"
    assert with_a_worker_killed(desk, dask, *command) == (0, local)


def test_a_lost_scheduler_is_an_error_and_the_sweep_resumes(desk, dask):
    dask.have_workers(1)
    desk.write("trap", "")
    command = ("sweep", "book.risk", "--vary", "n=1,2,3,4", "--report", "mean(marker)")
    process = desk.start(*command, "--scheduler", dask.address)
    desk.caught()
    desk.wait_for(desk.journals)
    dask.stop()
    _, messages = process.communicate(timeout=50)
    assert process.returncode == 1 and "was lost" in messages and "Traceback" not in messages
    status, _, messages = desk.apart(*command)
    assert status == 0 and "resuming" in messages


@pytest.mark.parametrize("command", [("run",), ("sweep", "--vary", "n=1,2")])
def test_an_unreachable_scheduler_is_a_clear_error(desk, monkeypatch, command, silent_address):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.2)
    desk.write("m.risk", "param n = 1\nreport n")
    status, _, messages = desk.here(*command, "m.risk", "--scheduler", silent_address)
    assert status == 2 and messages.startswith(f"error: cannot reach the scheduler at {silent_address}")


def test_an_address_needs_a_port(desk):
    status, _, messages = desk.here("run", "book.risk", "--scheduler", "tcp://127.0.0.1:port")
    assert status == 2 and "as a scheduler's address" in messages


def test_without_dask_the_extra_is_named(desk, monkeypatch, silent_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, messages = desk.here("run", "book.risk", "--scheduler", silent_address)
    assert status == 2 and "riskfuse[cluster]" in messages
