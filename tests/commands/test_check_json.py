import json

import pytest

GOOD = "risk r ~ exponential(mean=1)\n"


@pytest.fixture
def check(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        if text is not None:
            (tmp_path / "book.risk").write_text(text, encoding="utf-8")
        status, out, err = command("check", "book.risk", "--json", *options)
        assert (status, err) == (command("check", "book.risk", *options)[0], "")
        assert json.loads(out)["format"] == 1
        return status, json.loads(out)["faults"]

    return run


def test_a_sound_model_has_no_faults(check):
    assert check(GOOD) == (0, [])


def test_a_fault_has_its_place_and_hint(check):
    place = {"file": "book.risk", "line": 2, "column": 13, "end_column": 17}
    fault = {"severity": "error", "message": "unknown name `totl`", "hint": "did you mean `total`?"}
    assert check(GOOD + "report mean(totl)") == (2, [place | fault])


@pytest.mark.parametrize(("options", "status", "severity"), [([], 0, "warning"), (["--strict"], 2, "error")])
def test_a_warning_fails_only_under_strict(check, options, status, severity):
    found, (fault,) = check(GOOD + "param spare = 1", *options)
    assert (found, fault["severity"], fault["line"], fault["column"]) == (status, severity, 2, 7)


def test_syntax_faults_and_misspellings_come_together(check):
    status, faults = check(GOOD + "param a = (\nreport mean(totl)")
    assert (status, [fault["line"] for fault in faults]) == (2, [2, 3])


def test_more_faults_are_listed_than_the_terminal_shows(check):
    assert len(check("".join(f"report name{number}\n" for number in range(30)))[1]) == 30


def test_a_missing_file_has_no_line(check):
    status, (fault,) = check(None)
    assert (status, fault["file"], fault["line"], fault["column"]) == (2, "book.risk", None, None)
