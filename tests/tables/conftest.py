import pytest

import riskfuse as rf
from riskfuse._tables.reading import read_table


@pytest.fixture
def read(tmp_path):
    """Reads text as a file."""

    def read(content, **options):
        path = tmp_path / "loans.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, shown="loans.csv", **options)

    return read


@pytest.fixture
def figure(tmp_path, monkeypatch):
    """The value of an expression in a model whose table `t` is a text, or the file that is already there."""
    monkeypatch.chdir(tmp_path)

    def figure(content, expression, options="", before=""):
        if content is not None:
            (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        model = f'table t = read("t"{options and ", " + options})\n{before}\nreport x = {expression}'
        return rf.loads(model).run()["x"].value

    return figure
