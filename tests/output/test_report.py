import hashlib
import html
import json
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import riskfuse as rf
from riskfuse._output.saving import save

EXAMPLE = Path(__file__).parents[2] / "examples" / "fire.risk"
SCRIPT = "<script>document.title='ran'</script>"
HOSTILE = f"""
# </pre>{SCRIPT}
param unused = "{SCRIPT}"
table loans = read("loans.csv")
group loan for row in loans {{ intensity = 0.1; loss = row.amount }}
report shares = contributions(sd(total), by=loan)
"""
# The report may run no script, so the browser measures it from a page that frames it.
FRAME = """<iframe src="report.html" width="1000" height="800" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    charts: all('svg').map(chart => chart.getBoundingClientRect().height),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    keyword: this.contentWindow.getComputedStyle(all('.kd')[0]).fontWeight,
  })"></iframe>"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [value for name, value in self.attributes if name in names]


@pytest.fixture
def hostile_report(riskfuse):
    rows = [f"{SCRIPT},50", *(f"loan {n},{n}" for n in range(1, 20))]
    Path("loans.csv").write_text("\n".join(["id,amount", *rows]))
    assert riskfuse("run", "model.risk", "--output", "report.html", model=HOSTILE)[0] == 0
    return Path("report.html").resolve()


def test_the_example_has_every_part_in_one_file(riskfuse):
    options = ["--set", "fires=50", "--tolerance", "0.0001"]
    status, _, messages = riskfuse("run", str(EXAMPLE), *options, "--output", "a.html")
    page = Page("a.html")
    assert (status, messages) == (0, "")
    assert page.tags.count("svg") == 5 and "Not drawn" not in page.text and "not computed" not in page.text
    assert all(link.startswith(("#", "data:")) for link in page.values("href", "src", "xlink:href"))
    assert len(page.values("id")) == len(set(page.values("id")))
    weather = 0.92 + 0.08 * 1.9
    mean = 50 * (0.4 + 0.6 * weather) * 15_000 + 6 * weather * 150_000
    for expected in (
        f"{mean:,.0f}",
        "TVaR 99% ≈",
        "The smallest v with",
        "drought",
        "Compound poisson",
        "50 set for this run",
        hashlib.sha256(EXAMPLE.read_bytes()).hexdigest(),
        EXAMPLE.read_text(encoding="utf-8"),
        shlex.join(["riskfuse", "run", str(EXAMPLE), *options]),
    ):
        assert expected in page.text


def test_users_text_is_shown_and_not_run(hostile_report):
    page = Page(hostile_report)
    assert "script" not in page.tags and page.text.count(SCRIPT) == 4
    assert "`unused` is never used" in page.text
    assert "loan 9" in page.text and "loan 8" not in page.text and "8 more" in page.text


def test_a_panel_that_cannot_be_computed_says_so(riskfuse):
    assert riskfuse("run", "model.risk", "--output", "a.html", model="report 1 + 1")[0] == 0
    assert "Not drawn: the model has no total." in Page("a.html").text


def test_a_model_built_in_python_is_shown_in_the_language(tmp_path):
    model = rf.Model()
    row = model.rows(model.table("loans", {"amount": [1.0, 2.0]}))
    model.group("loan", intensity=model.param("rate", 0.5), loss=row.amount, for_each=row)
    session = model._session(rf.Settings())
    save(session, session.results(), (), tmp_path / "a.html")
    text = Page(tmp_path / "a.html").text
    assert "param rate = 0.5" in text and "2 rows, in memory" in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no `chromium` on PATH")
def test_a_browser_shows_it_offline(hostile_report, tmp_path):
    (tmp_path / "frame.html").write_text(FRAME)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    command.append((tmp_path / "frame.html").as_uri())
    shown = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1]))
    assert seen["title"] == "model.risk" and SCRIPT in seen["text"]
    assert len(seen["charts"]) == 2 and min(seen["charts"]) > 200
    assert (seen["overflow"], seen["fetched"], seen["keyword"]) == (0, 0, "700")
