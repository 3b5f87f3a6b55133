import sys
from pathlib import Path

import pytest

from riskfuse import cli


@pytest.fixture
def riskfuse(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, model=None):
        if model is not None:
            Path("model.risk").write_text(model, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["riskfuse", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run
