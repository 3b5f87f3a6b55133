"""The syntax of .risk files: what they parse to, and what is said when they do not."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskfuse as rf
from riskfuse._model import declarations as d
from riskfuse._model import expressions as e
from riskfuse_dsl import RESERVED, STATEMENT_WORDS, lalr
from riskfuse_dsl.language import RiskLanguage

LANGUAGE = RiskLanguage()


def parse(text):
    return LANGUAGE.parse_text(text, "m.risk", Path("models")).declarations


def expression(text):
    return LANGUAGE.parse_expression(text, "--set")


def faults(source):
    with pytest.raises(rf.ModelError) as caught:
        LANGUAGE.parse_file(source) if isinstance(source, Path) else parse(source)
    return caught.value.diagnostics


def shape(node):
    """An expression in prefix form; every part must have a place."""
    assert node.span is not None
    match node:
        case e.Literal(value):
            return f"{value:g}" if isinstance(value, float) else repr(value)
        case e.Name(name):
            return name
        case e.Operation(operator, operands):
            return f"({operator} {' '.join(map(shape, operands))})"
        case e.Argument(name, value):
            return f"{name}={shape(value)}" if name else shape(value)
        case e.Call(function, arguments):
            return f"{function}<{' '.join(map(shape, arguments))}>"
        case e.Attribute(owner, word):
            return f"(. {shape(owner)} {word})"
        case e.Index(owner, key):
            return f"(at {shape(owner)} {shape(key)})"
        case e.ListOf(items):
            return f"[{' '.join(map(shape, items))}]"
        case e.MapOf(entries):
            return "{" + " ".join(f"{shape(key)}:{shape(value)}" for key, value in entries) + "}"
        case e.Loop(name, source, condition):
            return f"{name} {shape(source)}" + ("" if condition is None else f" {shape(condition)}")
        case e.Comprehension(item, loop):
            return f"(each {shape(item)} {shape(loop)})"
    raise AssertionError(node)


def fields(block):
    return [
        (field.form, [".".join(word.text for word in path) for path in field.paths], shape(field.value))
        for field in block.fields
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b - c", "(+ a b (neg c))"),
        ("a - (b - c)", "(+ a (neg (+ b (neg c))))"),
        ("a * b * c + d", "(+ (* a b c) d)"),
        ("a * b / c * d / f", "(/ (* (/ (* a b) c) d) f)"),
        ("-2^2", "(neg (^ 2 2))"),
        ("2^-40 * +3", "(* (^ 2 (neg 40)) 3)"),
        ("a^b^c", "(^ a (^ b c))"),
        ("10 < x <= 20", "(and (< 10 x) (<= x 20))"),
        ("not a != b and c or d", "(or (and (not (!= a b)) c) d)"),
        ("a or b or c", "(or (or a b) c)"),
        ('t[r.k].pd["x y"]', "(at (. (at t (. r k)) pd) 'x y')"),
        ("f() + g(1, a=2,)", "(+ f<> g<1 a=2>)"),
        ("sum(r.x for r in t if r.y > 0)", "sum<(each (. r x) r t (> (. r y) 0))>"),
        ("[x for x in [1, 2,]]", "(each x x [1 2])"),
        ("{[1, 2]: true, a: {}, inf: [],}", "{[1 2]:True a:{} inf:[]}"),
        ("−a × b ÷ 2 ≤ 1e−3", "(<= (/ (* (neg a) b) 2) 0.001)"),
        ("f(“a”,\u00a0„b“)", "f<'a' 'b'>"),
        ("gro\u0308ße + 損失 + हानि", "(+ größe 損失 हानि)"),
    ],
)
def test_expressions(text, expected):
    assert shape(expression(text)) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12.0),
        ("1_000.5", 1000.5),
        ("2.5e6", 2.5e6),
        (".5", 0.5),
        ("0", 0.0),
        ("99.9%", 0.999),
        ("0.07%", 0.0007),
        ("1234%", 12.34),
        ("1e2%", 1.0),
        ("1e310%", 1e308),
        ("inf", math.inf),
        ("false", False),
        (r'"a\"b\\c\n\t#"', 'a"b\\c\n\t#'),
        (r'"C:\\new\\t.csv"', "C:\\new\\t.csv"),
    ],
)
def test_literals(text, value):
    found = expression(text)._value
    assert found == value and type(found) is type(value)


def test_statements():
    param, lines, memo, table, joint, derived, drawn, severity, named, unnamed = parse("""
        param n = 20; lines a, b   # two on a line
        memo lines c
        table t = read("t.csv")
        factor x, y ~ f(1)
        factor z for r in t if r.k == 1 = r.v
        risk w for r in t ~ g(
            r.v)
        severity s = h(2)
        report cap = a - b
        report (a)
    """)
    assert (param.kind, param.name.text, shape(param.value)) == ("param", "n", "20")
    assert ([word.text for word in lines.names], lines.memo, memo.memo) == (["a", "b"], False, True)
    assert (table.kind, table.folder, shape(table.value)) == ("table", Path("models"), "read<'t.csv'>")
    assert isinstance(joint, d.Drawn) and [word.text for word in joint.names] == ["x", "y"]
    assert isinstance(derived, d.Definition) and shape(derived.loop) == "r t (== (. r k) 1)"
    assert (drawn.kind, shape(drawn.loop), shape(drawn.law)) == ("risk", "r t", "g<(. r v)>")
    assert severity.kind == "severity"
    assert (named.name.text, named.value.text) == ("cap", "a - b")
    assert (unnamed.name, unnamed.value.text) == (None, "(a)")


def test_blocks():
    group, crisis, calm = parse("""
        group g for r in t if r.k == {1: 2}[1] {
          let n = {1:
                   2}
          a, b ~ f(n); loss.fire = a
        }
        scenario year.crisis { g.intensity = 2 }
        scenario calm
        {}
    """)
    assert shape(group.loop) == "r t (== (. r k) (at {1:2} 1))"
    assert fields(group) == [("let", ["n"], "{1:2}"), ("~", ["a", "b"], "f<n>"), ("=", ["loss.fire"], "a")]
    assert (crisis.set_name.text, crisis.name.text) == ("year", "crisis")
    assert fields(crisis) == [("=", ["g.intensity"], "2")]
    assert (calm.set_name, calm.fields) == (None, ())


@pytest.mark.parametrize("word", [*STATEMENT_WORDS, "let", "count", "loss"])
def test_other_words_are_names(word):
    text = "param W = [\nW, W(W)]\nlines W\ngroup W {\nW = W\nlet W = 1\nW ~ W\nW.W = 1\n}\nreport W"
    param, lines, group, report = parse(text.replace("W", word))
    assert shape(param.value) == f"[{word} {word}<{word}>]"
    assert lines.names[0].text == group.name.text == shape(report.value) == word
    assert [form for form, _, _ in fields(group)] == ["=", "let", "~", "="]


@pytest.mark.parametrize("word", RESERVED)
def test_reserved_words_are_only_labels(word):
    assert shape(expression(f"f({word}=a.{word})")) == f"f<{word}=(. a {word})>"
    assert "reserved" in faults(f"param {word} = 1")[0].message


def test_places():
    (report,) = parse("\n\treport 10 + law(mean=row.pd, # why\n  sd=1)")
    call = report.value.operands[1]
    places = [node.span for node in (report.value, call, call.arguments[0], call.arguments[0].value)]
    assert [(s.line, s.column, s.width) for s in places] == [(2, 9, 21), (2, 14, 3), (2, 18, 4), (2, 27, 2)]
    assert {(s.file, s.text) for s in places} == {("m.risk", "\treport 10 + law(mean=row.pd, # why")}


def test_source_text():
    report = LANGUAGE.parse_report('x = f(by=[a  +  b, 1, g["#"], (c # why\n\n   - d)])  # end', "--report")
    assert report.value.text == 'f(by=[a  +  b, 1, g["#"], (c - d)])'
    assert [item.text for item in report.value.arguments[0].value.items] == [
        "a  +  b",
        "",
        'g["#"]',
        "(c - d)",
    ]


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("param x = 2@**3", "`^`"),
        ("report P(a.b @= 3)", "`==`"),
        ("group g for r in t if r.a @= 1 { a = 1 }", "`==`"),
        ("factor x for r in t if r.a = 1 @~ f(1)", "`==`"),
        ("factor a, b @= f(1)", "`~`"),
        ("severity s @~ f(1)", "write `=`"),
        ("@// note", "`#`"),
        ("param x = @'a'", "double quotes"),
        ("param x = @‘a’", "double quotes"),
        ('param x = f(@"a)', "never closed"),
        ("@grup g { a = 1 }", "did you mean `group`"),
        ("@x = 3", "param x ="),
        ("param x = [1,@000]", "thousands"),
        ("param x = @007", "leading zero"),
        ("param x = 1@,500", "1_500"),
        ("param x = 1\u202f@500", "1_500"),
        ("param x = @1e999", "too large"),
        ("param x = @1e-999", "too small"),
        ("param x = @10k", "not a number"),
        ("param x = 1 @– 2", "minus"),
        ("param x = a@\u200bb", "U+200B"),
        ("param x = y@²", "^2"),
        ("param x = 1 +@\n  2", "( )"),
        ("param x = f(a=1, @a=2)", "twice"),
        ("param x = f(a=1, @b)", "without a name"),
        ("param x = {1@, 2}", "key: value"),
        ("param x = a @if b", "loop"),
        ("param x = f@(1]", "never closed"),
        ("param x = 1@)", "closes nothing"),
        ("lines a @b", "`,`"),
        ("group g { a = 1@, b = 2 }", "`;`"),
        ("group g {\n  @param a = 1\n}", "inside a block"),
        ("group g @{\n  a = 1\n\nreport a", "never closed"),
        ("group g {\n  a = f@(1\n  b = 2\n}", "never closed"),
        (r'table t = read(@"data\new.csv")', "`/`"),
        (r'table t = read(@"C:\temp")', "`/`"),
        (r'param x = @"a\d"', "`/`"),
    ],
)
def test_a_slip_is_told_once_at_its_place(marked, said):
    before = marked.partition("@")[0].split("\n")
    (fault,) = faults(marked.replace("@", ""))
    assert (fault.span.line, fault.span.column) == (len(before), len(before[-1]) + 1)
    assert said in f"{fault.message} {fault.hint}"


def test_every_fault_is_reported():
    text = "param a = (1\nparam b = 2 2\ngroup g {\n  c = *\n  d = 1\n  f = 01\nreport ]\nreport 1"
    assert [fault.span.line for fault in faults(text)] == [1, 2, 3, 4, 6, 7]


@pytest.mark.parametrize("text", ["", "# note", "1; 2", "a = 1", "1 {", "(", "a b"])
def test_an_expression_is_exactly_one(text):
    with pytest.raises(rf.ModelError):
        expression(text)


NESTINGS = [("(", ")"), ("[", "]"), ("f(", ")"), ("-", ""), ("not ", ""), ("2^", ""), ("", "/2"), ("", ".b")]


@pytest.mark.parametrize(("before", "after"), NESTINGS)
def test_nesting_is_limited(before, after):
    assert len(parse(f"report {before * 60}a{after * 60}")) == 1
    for depth in (61, 100_000 if before and after else 3_000):
        assert "60 levels" in faults(f"report {before * depth}a{after * depth}")[0].message


def test_long_chains_are_not_deep():
    assert len(expression(" - ".join(["a"] * 10_000)).operands) == 10_000
    assert shape(expression(" or ".join(["x"] * 1_000))).count("x") == 1_000


def test_size_and_floods_are_limited(tmp_path):
    (tmp_path / "big.risk").write_bytes(b"#" * (10 * 2**20 + 1))
    assert "10 MB" in faults(tmp_path / "big.risk")[0].message
    assert len(faults("?\n" * 100_000)) == 1_000


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_editors_save_them(tmp_path, encoding, ending):
    path = tmp_path / "m.risk"
    path.write_bytes(f"# in €{ending}param\tgröße = “ü”{ending}".encode(encoding))
    (param,) = LANGUAGE.parse_file(path).declarations
    assert (param.name.text, param.name.span.line, shape(param.value)) == ("größe", 2, "'ü'")


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04\x00\x00\x81" + bytes(range(256)))
    assert "not a text file" in faults(tmp_path / "book.xlsx")[0].message
    assert "no file" in faults(tmp_path / "absent.risk")[0].message
    assert "cannot read" in faults(tmp_path)[0].message


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.risk").write_text(text)
    return folder / f"{next(iter(files))}.risk"


def test_includes_are_relative_and_read_once(tmp_path):
    main = write(tmp_path, main='include "sub/a.risk"\ninclude "b.risk"\nparam m = 1', b="param b = 1")
    inner = write(tmp_path / "sub", a='include "../b.risk"\ntable t = read("t.csv")')
    parsed = LANGUAGE.parse_file(main)
    assert [statement.name.text for statement in parsed.declarations] == ["b", "t", "m"]
    table = parsed.declarations[1]
    assert (table.folder, table.name.span.file) == (inner.parent, str(inner))
    assert len(parsed.sources) == 3 and parsed.sources[str(main)] == main.read_text()


def test_a_loop_of_includes_names_its_files(tmp_path):
    (fault,) = faults(write(tmp_path, m='include "a.risk"', a='include "b.risk"', b='include "a.risk"'))
    assert fault.message.endswith(" → ".join(str(tmp_path / f"{name}.risk") for name in "aba"))


def test_faults_of_includes_are_reported_together(tmp_path):
    text = 'include "https://example.invalid/a.risk"\ninclude "."\ninclude "absent"\ninclude "a.risk"'
    found = faults(write(tmp_path, m=text, a="param = 1"))
    for fault, said in zip(found, ["local files", "regular file", "no file", "a name"], strict=True):
        assert said in fault.message and fault.span is not None


def test_includes_are_limited_in_depth(tmp_path):
    write(tmp_path, **{f"f{n}": f'include "f{n + 1}.risk"' for n in range(33)}, f33="param a = 1")
    assert len(LANGUAGE.parse_file(tmp_path / "f1.risk").declarations) == 1
    assert "32 deep" in faults(tmp_path / "f0.risk")[0].message


PIECES = [*RESERVED, *STATEMENT_WORDS, *'()[]{},.:;=~+-*/^<#"\\\n%', "let", "a", "1", '"s"', "==", "f("]
STARTS = ["", "report ", "group g {", "factor x for r in ", "param x = f(", "scenario "]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(STARTS), st.text() | st.lists(st.sampled_from(PIECES), max_size=25).map(" ".join))
def test_any_text_gives_a_result_or_a_fault(start, text):
    for read in (parse, expression, lambda text: LANGUAGE.parse_report(text, "--report")):
        try:
            assert read(start + text) is not None
        except rf.ModelError as error:
            assert "error: " in str(error)


def test_lark_is_imported_only_to_parse():
    code = "import sys, riskfuse_dsl.plugin as p; p._riskfuse_language(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"lark", "pygments"} & set(loaded.split())


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    lalr.load.cache_clear()
    yield tmp_path / "riskfuse"
    lalr.load.cache_clear()


def test_the_cache_is_used_only_while_sound_and_private(cache):
    def written_again():
        before = path.stat().st_ino
        lalr.load.cache_clear()
        assert shape(expression("a + 1")) == "(+ a 1)"
        return path.stat().st_ino != before

    lalr.load()
    (path,) = cache.iterdir()
    assert not written_again()
    path.write_bytes(path.read_bytes()[:100])
    assert written_again()
    path.chmod(0o666)
    assert written_again() == (os.name == "posix")


def test_parsing_needs_no_cache(cache):
    cache.write_text("a file where the folder would be")
    assert shape(expression("a + 1")) == "(+ a 1)"
