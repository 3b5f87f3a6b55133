import json
import math
import os
import signal
import sys

import pytest

from riskfuse._sweep import driver, pool

MODEL = """
param n = 1
risk x ~ logged(n)
report mean(x)
report odd = {"far": inf, "list": [1 / 3, n]}
"""
SWEEP = ("sweep", "m.risk", "--json", "--vary", "n=1,2,3,4,5")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def model(desk):
    desk.write("m.risk", MODEL)


def interrupt(desk, how):
    """Stops a sweep in its fourth case, once the others are finished. Gives its status and messages."""
    desk.write("trap", "")
    process = desk.start(*SWEEP, "--jobs", "2")
    desk.caught()
    desk.wait_for(lambda: any(path.read_text().count('"case"') == 4 for path in desk.journals()))
    process.send_signal(how)
    # The workers share its standard error, so this returns only when they too have ended.
    _, messages = process.communicate(timeout=20)
    desk.visits()
    return process.returncode, messages


def assert_whole(output):
    cases = json.loads(output)["cases"]
    assert [case["results"][0]["value"] for case in cases] == [1, 2, 3, 4, 5]
    assert all(
        case["results"][1]["value"] == {"far": "inf", "list": [1 / 3, case["params"]["n"]]} for case in cases
    )


@posix
def test_ctrl_c_stops_and_the_same_command_resumes(desk):
    status, messages = interrupt(desk, signal.SIGINT)
    assert status == 130 and "Traceback" not in messages and "resume" in messages
    status, output, messages = desk.apart(*SWEEP)
    assert status == 0 and "4 of 5" in messages
    assert [what for _, what in desk.visits()] == ["4"]
    assert_whole(output)
    assert not desk.journals()


@posix
def test_a_killed_sweep_resumes_past_a_torn_line(desk):
    interrupt(desk, signal.SIGKILL)
    (journal,) = desk.journals()
    journal.write_bytes(journal.read_bytes()[:-20])
    _, output, _ = desk.apart(*SWEEP)
    assert len(desk.visits()) == 2
    assert_whole(output)


def test_a_changed_input_starts_afresh(desk, monkeypatch):
    desk.write("m.risk", 'param n = 1\nparam k = 1\ntable t = read("t.csv")\nreport n * k * sum(t.v)')
    desk.write("t.csv", "id,v\na,1\n")
    real = driver.Runner.__call__

    def stopping(runner, case):
        if case.params["n"]._value == 4:
            raise KeyboardInterrupt
        return real(runner, case)

    def stopped(*more):
        with monkeypatch.context() as patch:
            patch.setattr(driver.Runner, "__call__", stopping)
            status, _, messages = desk.here(*SWEEP, *more)
        assert status == 130
        return "resuming" in messages

    assert not stopped()
    assert stopped()
    assert not stopped("--set", "k=2")
    assert not stopped("--tolerance", "1e-6")
    assert not stopped("--report", "n")
    desk.write("t.csv", "id,v\na,7\n")
    cases = json.loads(desk.here(*SWEEP)[1])["cases"]
    assert [case["results"][0]["value"] for case in cases] == [7, 14, 21, 28, 35]


def test_a_sweep_goes_on_without_a_journal(desk, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(desk.folder / "m.risk"))
    desk.write("m.risk", "param n = 1\nreport n")
    status, output, messages = desk.here(*SWEEP)
    assert (status, len(json.loads(output)["cases"]), messages.count("cannot be resumed")) == (0, 5, 1)


def test_a_case_that_crashes_its_process_spoils_no_other(desk):
    status, output, _ = desk.apart("sweep", "m.risk", "--json", "--vary", "n=1,666,13,2", "--jobs", "2")
    first, fatal, buggy, last = json.loads(output)["cases"]
    assert status != 0 and "died" in fatal["error"] and "a bug in the plugin" in buggy["error"]
    assert (first["results"][0]["value"], last["results"][0]["value"]) == (1, 2)


@pytest.mark.parametrize(("worth", "handed_on"), [(math.inf, []), (-1, [5])])
def test_processes_are_started_only_when_they_pay(desk, monkeypatch, worth, handed_on):
    desk.write("m.risk", "param n = 1\nreport n")
    counts = []

    def each(function, jobs, processes):
        counts.append(len(jobs := list(jobs)))
        yield from ((job, function(*job)) for job in jobs)

    monkeypatch.setattr(driver, "_WORTH_PROCESSES", worth)
    monkeypatch.setattr(pool, "affordable_processes", lambda memory: 2)
    monkeypatch.setattr(pool, "each", each)
    assert desk.here(*SWEEP)[0] == 0
    assert counts == handed_on


def test_a_workers_standard_input_is_not_the_pipe_that_it_waits_on():
    """On Windows, loading a library would wait for that read to end."""
    assert list(pool.each(os.read, [(0, 1)], 1)) == [((0, 1), b"")]
