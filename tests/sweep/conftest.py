import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from riskfuse import cli

PLUGIN = '''
"""Laws that log their use, and hold up the first process that meets the file `trap`."""
import os, pathlib, time
import attrs, numpy as np, riskfuse as rf

FOLDER = pathlib.Path({folder!r})

def visit(what, may_stop):
    with (FOLDER / "visits").open("a") as log:
        log.write(f"{{os.getpid()}} {{what}}\\n")
    if may_stop:
        try:
            (FOLDER / "trap").rename(FOLDER / f"caught-{{os.getpid()}}")
        except FileNotFoundError:
            return
        time.sleep(60)

@attrs.frozen
class Rayleigh(rf.Continuous):
    scale: float

    def sf(self, x):
        return np.exp(-0.5 * (x / self.scale) ** 2)

    def sample(self, random, size):
        if size > 1000:
            visit("chunk", len((FOLDER / "visits").read_text().splitlines()) >= 3)
        return random.rayleigh(self.scale, size)

def logged(value: float):
    visit(f"{{value:g}}", value == 4)
    if value == 666:
        os._exit(1)
    if value == 13:
        print("unlucky")
        raise SystemError("a bug in the plugin")
    return rf.constant(value)

@rf.hookimpl
def riskfuse_distributions():
    return {{"rayleigh": Rayleigh, "logged": logged}}
'''


class Desk:
    """A user's folder, and the command line run in it."""

    def __init__(self, folder, capsys, monkeypatch):
        self.folder, self._capsys, self._monkeypatch = folder, capsys, monkeypatch
        self.started = []
        self.write("plugin.py", PLUGIN.format(folder=str(folder)))
        self.write("visits", "")

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def here(self, *arguments):
        """The exit status, standard output and standard error of a command in this process."""
        self._monkeypatch.setattr(sys, "argv", ["riskfuse", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *self._capsys.readouterr()

    def start(self, *arguments):
        command = [sys.executable, "-c", "from riskfuse.cli import main; main()", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.started.append(subprocess.Popen([*command, "--plugin", "plugin.py"], encoding="utf-8", **pipes))
        return self.started[-1]

    def apart(self, *arguments):
        """The same in a process of its own, with the plugin."""
        process = self.start(*arguments)
        output, messages = process.communicate(timeout=50)
        return process.returncode, output, messages

    def visits(self):
        """Each use of the plugin since the last call, with its process."""
        lines = (self.folder / "visits").read_text().splitlines()
        self.write("visits", "")
        return [(int(line.split()[0]), line.split()[1]) for line in lines]

    def caught(self):
        """The process that is held in the trap."""
        found = self.wait_for(lambda: list(self.folder.glob("caught-*")))[0]
        found.unlink()
        return int(found.name.partition("-")[2])

    def journals(self):
        return list(Path(os.environ["XDG_CACHE_HOME"]).glob("riskfuse/sweeps/*"))

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + 50
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return found


@pytest.fixture(scope="session")
def cache_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def desk(tmp_path, cache_folder, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache_folder))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setenv("COLUMNS", "120")
    desk = Desk(tmp_path, capsys, monkeypatch)
    yield desk
    for process in desk.started:
        with process:
            process.kill()
    for journal in desk.journals():
        journal.unlink()


@pytest.fixture
def silent_address():
    """A port that the test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"
