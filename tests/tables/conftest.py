import pytest

from riskfuse._tables import delimited
from riskfuse._tables.reading import read_table


@pytest.fixture(params=["small", "large"])
def read(request, tmp_path, monkeypatch):
    """Reads text as a file, once by the reader for small files and once by that for large ones."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_FILE", 0)

    def read(content, **options):
        path = tmp_path / "loans.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, shown="loans.csv", **options)

    return read
