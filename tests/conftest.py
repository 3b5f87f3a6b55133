import pytest

from riskfuse import cli


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs `riskfuse ARGUMENTS` in this process, and gives its exit status, output and messages."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["riskfuse", *map(str, arguments)])
        try:
            status = cli.main()
        except SystemExit as stop:
            status = stop.code
        return status or 0, *capsys.readouterr()

    return run
