"""The manual's examples run, as if from the root of a checkout."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import riskfuse as rf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    """Each fenced block with the line of its fence."""
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if found[1] in languages:
            yield text.count("\n", 0, found.start()) + 1, found[2]


def commands(page):
    """The arguments of each `riskfuse` line that needs no cluster, up to a pipe or a redirection."""
    for start, block in blocks(page, "console", "sh"):
        for offset, line in enumerate(block.splitlines(), 1):
            if (found := re.match(r"(?:\$ )?riskfuse (.*)", line)) and "--scheduler" not in line:
                words = shlex.split(found[1], comments=True)
                end = next((place for place, word in enumerate(words) if word in ("|", ">")), None)
                yield start + offset, words[:end]


def cases(find):
    return [pytest.param(item, id=f"{page.name}:{line}") for page in PAGES for line, item in find(page)]


def script(page):
    """A page's Python blocks as one script, each line with its number on the page."""
    text = ""
    for start, block in blocks(page, "python"):
        text += "\n" * (start - text.count("\n")) + block
    return [(1, text)] if text else []


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def is_news(warning):
    """Any but that some figures are sampled, and meet their tolerance."""
    return "simulated, and" not in warning or "misses" in warning


def run_python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    assert not any(map(is_news, re.findall(r".*warning.*", done.stderr, re.IGNORECASE)))


@pytest.mark.parametrize("text", cases(lambda page: blocks(page, "risk")))
def test_a_model_runs_without_warnings(text):
    results = rf.loads(text).run()
    assert len(results) > 0
    assert not any(map(is_news, results.warnings))


@pytest.mark.parametrize("text", cases(script))
def test_a_pages_python_runs(text):
    Path("page.py").write_text(text, encoding="utf-8")
    run_python("page.py")


@pytest.mark.parametrize("arguments", cases(commands))
def test_a_command_runs(arguments):
    run_python("-c", "from riskfuse.cli import main; main()", *arguments)
