"""`riskfuse lsp`, through pygls's client and the server's pipes. In a text, `|` is the cursor."""

import asyncio
import itertools
import sys
from collections import defaultdict
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient

import riskfuse as rf
from riskfuse._base.registry import registry
from riskfuse_dsl import STATEMENT_WORDS

# It notes each table that is read, and each figure that the planner solves or a stand-in answers for.
SPY = """
import riskfuse as rf
from pathlib import Path
from riskfuse._methods import stand_ins
from riskfuse._planner import run
from riskfuse._tables import reading

def watch(module, name, note):
    original = getattr(module, name)
    def watched(*arguments):
        with Path(__file__).with_name("notes").open("a") as file:
            print(note, file=file)
        return original(*arguments)
    setattr(module, name, watched)

watch(run, "solve", "solved")
watch(stand_ins, "whole_law", "solved")
watch(reading, "_content", "read")
print("a plugin may print")

def doubled(law: rf.Distribution, *, unused: float = 0) -> rf.Node:
    "Twice the median of a law."
    return rf.constant(2 * float(law.quantile(0.5)))

@rf.hookimpl
def riskfuse_distributions():
    return {"doubled": doubled}
"""
LOANS = 'table loans = read("loans.csv")\n'
COLUMNS = ["id", "pd", "Book value", "LGD (net)"]
RISKFUSE = [sys.executable, "-c", "from riskfuse.cli import main; main()"]


def units(text):
    return len(text.encode("utf-16-le")) // 2


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.numbers = folder, asyncio.new_event_loop(), itertools.count()
        self.client, self.published = LanguageClient("tests", "1"), defaultdict(asyncio.Queue)

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def publish(params):
            self.published[params.uri].put_nowait(params)

    def wait(self, request):
        async def answer():
            return await asyncio.wait_for(request(), 30)

        return self.loop.run_until_complete(answer())

    def open(self, text):
        before, _, after = text.partition("|")
        self.position = types.Position(before.count("\n"), units(before.rpartition("\n")[2]))
        self.uri = (self.folder / f"model {next(self.numbers)}.risk").as_uri()
        self.document = types.TextDocumentIdentifier(self.uri)
        item = types.TextDocumentItem(self.uri, "risk", 0, before + after)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return self

    def change(self, text):
        self.version = next(self.numbers)
        document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        return self

    def faults(self):
        return list(self.wait(self.published[self.uri].get).diagnostics)

    def ask(self, method):
        params = getattr(types, f"{method.title()}Params")(self.document, self.position)
        return self.wait(lambda: self.client.protocol.send_request_async(f"textDocument/{method}", params))

    def offers(self):
        return {item.label: item for item in self.ask("completion")}

    def notes(self):
        """What the spy has seen since the last look."""
        (path := self.folder / "notes").touch()
        found = path.read_text().split()
        path.unlink()
        return found


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    (folder / "spy.py").write_text(SPY)
    (folder / "loans.csv").write_text(f"{','.join(COLUMNS)}\na,0.01,100,0.4\nb,0.02,250,0.5\n")
    (folder / "shared.risk").write_text("# Shared\nparam inflation = 1.1\n")
    (folder / "broken.risk").write_text("\nrisk r ~ lomx(shape=2, scale=1)\n")
    editor = Editor(folder)
    client = editor.client
    editor.wait(lambda: client.start_io(*RISKFUSE, "lsp", "--plugin", str(folder / "spy.py")))
    editor.wait(lambda: client.initialize_async(types.InitializeParams(types.ClientCapabilities())))
    client.initialized(types.InitializedParams())
    yield editor
    editor.wait(lambda: client.shutdown_async(None))
    client.exit(None)
    messages = editor.wait(client._server.stderr.read)
    editor.wait(client.stop)
    editor.loop.close()
    assert (client._server.returncode, messages.decode().strip()) == (0, "a plugin may print")


@pytest.fixture
def editor(server):
    """Checks take turns, so those of earlier tests are over once this one is."""
    server.open("report 1").faults()
    server.notes()
    return server


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def test_faults_follow_the_unsaved_text(editor):
    (fault,) = editor.open("group g { intensity = 2\n  loss = lomx(shape=2, scale=1) }").faults()
    assert (place(fault), fault.severity) == ((1, 9, 13), types.DiagnosticSeverity.Error)
    assert fault.message == "unknown law or function `lomx`\ndid you mean `lomax`?"
    (warning,) = editor.change("group g { intensity = 2; loss = 1 }\nparam spare = 1").faults()
    assert (place(warning), warning.severity) == ((1, 6, 11), types.DiagnosticSeverity.Warning)
    assert editor.change("group g { intensity = 2; loss = 1 }").faults() == []


def test_closing_clears_the_faults(editor):
    assert len(editor.open("report nothing").faults()) == 1
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.document))
    assert editor.faults() == []


@pytest.mark.parametrize(
    ("before", "line"),
    [
        ('report {"😀é": 1}["😀é"] + ', 0),
        ("\ufeffreport ", 0),
        ("# a\r\n\r\nreport ", 2),
        ("# a\u2028report ", 0),
    ],
)
def test_places_are_in_utf16_on_the_editors_lines(editor, before, line):
    (fault,) = editor.open(before + "nothing").faults()
    start = units(before.rpartition("\n")[2])
    assert place(fault) == (line, start, start + 7)
    assert place(editor.open(before + "me|").offers()["mean"].text_edit) == (line, start, start + 2)


def test_misspellings_are_shown_beside_a_syntax_fault(editor):
    faults = editor.open(LOANS + "param rate = (\nreport sum(loans.pdd)\nreport rate").faults()
    assert [fault.range.start.line for fault in faults] == [1, 2]
    assert "no column `pdd`" in faults[1].message


def test_a_fault_in_an_included_file_is_shown_at_the_include(editor):
    (fault,) = editor.open('\ninclude "broken.risk"').faults()
    assert place(fault) == (1, 8, 21)
    assert "broken.risk:2:10: unknown law or function `lomx`" in fault.message


SUM = "compound(poisson(3), lognormal(mu=0, sigma=1))"


@pytest.mark.parametrize(
    "text",
    [
        f"param x = VaR({SUM}, 99%); report x",
        f"group g {{ intensity = 1; loss = TVaR({SUM}, 90%) }}",
        f"scenario a {{ probability = P({SUM} > 2) }}; scenario b {{ probability = P({SUM} <= 2) }}; report P(a)",
        f"risk r ~ doubled({SUM})",
    ],
)
def test_no_figure_is_computed(editor, text):
    (fault,) = editor.open(text + "\nreport mean(lomax(shape=-1, scale=1))").faults()
    assert fault.range.start.line == 1
    assert editor.notes() == []


def test_the_spy_sees_the_figures_that_a_check_computes(editor):
    model = editor.folder / "computing.risk"
    model.write_text(f"param x = VaR({SUM}, 99%); report x")
    arguments = ["check", str(model), "--plugin", str(editor.folder / "spy.py")]
    check = editor.wait(lambda: asyncio.create_subprocess_exec(*RISKFUSE, *arguments))
    assert editor.wait(check.wait) == 0
    assert "solved" in editor.notes()


def test_a_table_is_read_again_only_when_it_has_changed(editor):
    table, text = editor.folder / "rates.csv", 'table t = read("rates.csv")\nreport sum(t.rate)'
    table.write_text("id,rate\na,1\n")
    assert editor.open(text).faults() == editor.change(text + " + 1").faults() == []
    assert editor.notes() == ["read"]
    table.write_text("id,premium\na,1\n")
    assert "no column `rate`" in editor.change(text).faults()[0].message
    assert editor.notes() == ["read"]


def test_a_table_that_cannot_be_read_is_not_tried_again(editor):
    text = 'table t = read("loans.csv", key="name")\nreport 1'
    (first,), (second,) = editor.open(text).faults(), editor.change("\n" + text).faults()
    assert (first.range.start.line, second.range.start.line, second.message) == (0, 1, first.message)
    assert editor.notes() == ["read"]


@pytest.mark.parametrize(
    ("text", "offered", "left_out"),
    [
        ("param rate = 1\n|", STATEMENT_WORDS, ["rate", "lomax", "let"]),
        (
            "group g {\n  |",
            ["intensity", "count", "probability", "loss", "together", "let"],
            ["report", "mean"],
        ),
        ("group g |", ["for"], ["in", "mean"]),
        ("param a = 1; scenario s { | }", ["probability", "a"], ["intensity", "mean", "let"]),
        ("factor a, b ~ \njoin a, |", ["b"], ["mean"]),
        ("join a, b |", ["by"], ["a"]),
        (
            "param rate = (\nrisk r ~ lo|",
            ["lomax", "doubled", "layer", "sum", "rate", "not", "inf"],
            ["group", "fft"],
        ),
        ("report c = 1\nreport Va|", ["VaR", "total", "c"], []),
        ("report c = 1\nrisk r = |", ["total"], ["c"]),
        ("report 1 + + * |", ["VaR", "total"], []),
        ("risk r ~ lomax(|", ["shape", "scale"], ["given"]),
        ("risk r ~ lomax(shape=gamma(scale=1),\n  |)", ["scale"], ["shape", "rate"]),
        ("risk r ~ lomax(shape=|)", ["sqrt"], ["scale"]),
        ("report VaR(total, 99%, |)", ["given"], []),
        ('table t = read("loans.csv", |)', ["key", "sheet"], []),
        (
            "group g { let k = 2; size ~ (1\n}\ngroup h { let j = 1; a, b ~ x; loss = |",
            ["j", "a", "b"],
            ["k", "size"],
        ),
        ("report [x for x in [1]] + sum(| for y in [2])", ["y"], ["x"]),
        ('include "shared.risk"\nreport |', ["inflation"], []),
    ],
)
def test_completion(editor, text, offered, left_out):
    found = editor.open(text).offers().keys()
    assert found >= set(offered)
    assert not found & set(left_out)


def test_all_that_python_can_call_is_offered(editor):
    assert editor.open("report |").offers().keys() >= {
        name for name in {*dir(rf.laws), *dir(rf.functions)} - {"each", "is_in"} if is_built_in(name)
    }


def is_built_in(name):
    """Other tests register plugins in this process."""
    entry = registry().functions.get(name)
    return entry is None or entry.plugin.startswith(("riskfuse.", "riskfuse_plugins"))


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        (LOANS + "group g for row in loans { probability = row.|", COLUMNS),
        (LOANS + "group g for r in loans if r.p| { probability = 1; loss = 1 }", COLUMNS),
        (LOANS + "report sum(d.| for d in loans)", COLUMNS),
        (LOANS + "report sum(loans.|)", COLUMNS[:3]),
        (LOANS + 'report loans["a"].|', COLUMNS),
        (LOANS + "group g for row in loans { loss = 1 }\nscenario s { g.loss = row.| }", COLUMNS),
        ("lines a, b\ngroup g { loss.| }", ["a", "b"]),
        ("lines a\ngroup g { }\nreport mean(g.|)", ["count", "intensity", "a"]),
        ("scenario sky.calm { }\nscenario sky.wild { }\nreport P(sky.|)", ["calm", "wild"]),
        ("report nothing.|", []),
        ("report 1 # lo|", []),
        ('report "lo|"', []),
        ("report 1.|", []),
    ],
)
def test_completion_offers_only_these(editor, text, offered):
    assert list(editor.open(text).offers()) == offered


def test_what_is_inserted_is_valid(editor):
    text = "report sum(row. for row in loans)"
    for item in editor.open(LOANS + text.replace(".", ".|")).offers().values():
        _, start, end = place(item.text_edit)
        if item.label != "id":
            assert editor.open(LOANS + text[:start] + item.text_edit.new_text + text[end:]).faults() == []
    assert editor.open("risk r ~ lomax(sh|").offers()["shape"].text_edit.new_text == "shape="


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("risk r ~ lom|ax(shape=", "P(X > x) = (1 + x / scale)^−shape"),
        ("risk r ~ lomax(sha|pe=2)", "lomax(shape=…, scale=…)"),
        ("risk r ~ |doubled(1)", "doubled(law, unused=0)\n\nTwice the median of a law."),
        ("param gamma = 2 * 3  # a year\nreport gam|ma", "param gamma = 2 * 3\n\na year"),
        ("param gamma = 2\nrisk r ~ gam|ma(mean=gamma)", "x^(shape − 1)"),
    ],
)
def test_hover(editor, text, shown):
    assert shown in editor.open(text).ask("hover").contents.value


@pytest.mark.parametrize(
    "text",
    [
        "report ra|te + (\nparam @rate = 1",
        "factor a, @b ~ \nreport b|",
        "lines @fire\ngroup g { loss.fi|re = 1 }",
        "param k = 1\ngroup g { loss = |k; let @k = 2 }",
        "param @k = 1\ngroup g { let k = 2 }\nreport |k",
        "group g { a, @b ~ x; loss = |b }",
        "group g for @row in t { loss = ro|w.x }",
        "group g for row in t { loss = sum(ro|w.x for @row in u) }",
        "table @t = read()\ngroup g for row in t { loss = row.|x }",
        "scenario s.a { }\nscenario s.@b { }\nreport P(s.|b)",
        "param @a = 1\nscenario s { |a = 2 }",
        "factor @a ~ x\njoin |a, b by c()",
        "report @c = 1\nreport 2 * |c",
    ],
)
def test_a_name_leads_to_its_definition(editor, text):
    before = text.replace("|", "").partition("@")[0]
    found = editor.open(text.replace("@", "")).ask("definition")
    assert (found.uri, *place(found)[:2]) == (editor.uri, before.count("\n"), len(before.rpartition("\n")[2]))


@pytest.mark.parametrize(
    ("text", "file", "where"),
    [
        ('include "shared.risk"\nreport infl|ation', "shared.risk", (1, 6, 15)),
        ('table t = read("loa|ns.csv")', "loans.csv", (0, 0, 0)),
    ],
)
def test_a_definition_may_be_in_another_file(editor, text, file, where):
    found = editor.open(text).ask("definition")
    assert (found.uri, place(found)) == (Path(editor.folder, file).resolve().as_uri(), where)


@pytest.mark.parametrize(
    "text",
    [
        "|",
        "report 1|2",
        "param loss = 1; group g { lo|ss = 1 }",
        'table t = read("no|ne.csv")',
        "(" * 99 + "a|",
    ],
)
def test_some_places_have_nothing_to_show(editor, text):
    assert (editor.open(text).ask("definition"), editor.ask("hover")) == (None, None)


def test_without_pygls_the_command_names_the_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    status, out, err = command("lsp")
    assert (status, out) == (2, "")
    assert "the extra `lsp`" in err
