"""A slip gets one error, at its place, with the remedy."""

import re

import pytest

import riskfuse as rf

GROUP = "group g { intensity = 1; loss = 1 }\n"
CALM = "scenario calm { probability = 50% }\n"
TABLE = 'table t = read("t.csv")\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(
        "id,pd,size,sector,gap\na,0.1,10,steel,1\nb,1.5,20,farms,\nc,0.3,30,steel,3\n"
    )


def faults_of(text):
    with pytest.raises(rf.ModelError) as caught:
        rf.loads(text).check()
    return caught.value


# Each model has » where the error must point, and then what its message and hint must say.
SLIPS = [
    ("param claims = 1\nreport »clams", "unknown name `clams`.*did you mean `claims`"),
    ("param a = 1\nparam »a = 2\nreport a", "declared twice.*line 1"),
    ("param »total = 1", "sum of the lines"),
    ("param »a = b\nparam b = a\nreport a", "a → b → a"),
    ("risk x ~ poisson(1)\nrisk »total = total + 1", "depends on itself"),
    ("risk x ~ »poison(1)", "did you mean `poisson`"),
    ("risk x ~ »poisson", "call it"),
    ("risk x ~ gamma(mean=1, »varience=2)", "did you mean `variance`"),
    ("risk x ~ »gamma(1, 2)", "name"),
    ("risk x ~ »gamma(shape=-1, rate=2)", "shape.*-1"),
    ("risk x ~ »3", "draws from a law"),
    ("risk x = »poisson(1)", "risk x ~"),
    ("factor f = »poisson(1)\nreport mean(f)", "factor f ~"),
    ("param p = »poisson(1)\nreport p", "severity p ="),
    ("risk x ~ poisson(1)\nparam p = »x\nreport p", "risk p ="),
    ("risk x ~ poisson(1)\nrisk y = »x + poisson(1)", "law.*~"),
    ("risk x ~ »poisson(gamma(shape=1, rate=1))", "law.*(~|draw)"),
    ("risk x, y ~ »poisson(1)", "1 component, and 2 names"),
    ("risk x ~ »discrete({[0, 1]: 1})", "2 components, and 1 name"),
    ("risk x ~ »discrete({0: 0.5, 1: 0.4})", "add to 1"),
    ("risk x ~ discrete({0: 0.5, »0: 0.5})", "twice"),
    ("group g { »intensty = 1; loss = 1 }", "did you mean `intensity`"),
    ("group »g { loss = 1 }", "add `intensity`"),
    ("group »g { intensity = 1 }", "no loss"),
    ("group g { intensity = 1; »count = 1; loss = 1 }", "both `intensity` and `count`"),
    ("group g { intensity = 1; loss = 1; »loss = 2 }", "twice"),
    ("group g { intensity = 1; »loss ~ poisson(1) }", "write `loss = "),
    ("lines fire\ngroup g { intensity = 1; loss.»fyre = 1 }", "did you mean `fire`"),
    ("lines a\ngroup g { intensity = 1; loss.»motor = 1 }", "lines motor"),
    ("group g { intensity = »gamma(shape=1, rate=1); loss = 1 }", "factor NAME ~"),
    ("group g { probability = »beta(a=1, b=1); loss = 1 }", "factor NAME ~"),
    ("group g { intensity = »-1; loss = 1 }", "0 or more"),
    ("group g { intensity = »inf; loss = 1 }", "finite"),
    ('group g { intensity = »"1"; loss = 1 }', "number"),
    ("group g { probability = »5; loss = 1 }", "from 0 to 1.*%"),
    ("group g { count = »2.5; loss = 1 }", "whole.*intensity"),
    ("group g { count = »gamma(shape=1, rate=1); loss = 1 }", "whole.*intensity"),
    ("group g { count = 1; members = »1.5; loss = 1 }", "whole"),
    ("group g { count = 1; loss = »[1, 2] }", "a loss must be"),
    ("group g { count = 1; loss = »discrete({[0, 1]: 1}) }", "joint"),
    ("group g { x ~ poisson(1); intensity = »x; loss = 1 }", "drawn for each event"),
    ("group g { let »a = b; let b = a; count = 1; loss = a }", "a → b → a"),
    ("factor n ~ poisson(1)\ngroup g { count = n; »members = 2; loss = 1 }", "members"),
    ("factor z ~ normal(mean=1, sd=1)\ngroup g { intensity = »z; loss = 1 }", r"0 or more.*max\("),
    ("factor z ~ gamma(mean=1, sd=1)\ngroup g { probability = »z / 9; loss = 1 }", r"from 0 to 1.*min\("),
    (GROUP + "group h { intensity = »g; loss = 1 }", "factor instead"),
    ("severity s = poisson(1)\ngroup g { count = 1; loss = s - min(»s, 1) }", "one draw or two.*claim ~ s"),
    (
        "lines a, b; severity s = poisson(1)\nseverity u = 2 * s\ngroup g { count = 1; loss.a = »s; loss.b = u }",
        "one draw or two",
    ),
    ("group g { let s = poisson(1); count = 1; loss = s + »s }", "one draw or two"),
    (GROUP + "report »var(total)", "`variance`.*`VaR`"),
    (GROUP + "report »total", "apply a measure"),
    (GROUP + "report »VaR(total, 99)", "%"),
    (GROUP + "report »VaR(total)", "p"),
    (GROUP + "report P(»total)", "event"),
    (GROUP + "report P(»total = 1)", "=="),
    (GROUP + "report mean(total, given=»1 > 2)", "cannot happen"),
    (GROUP + "report mean(total, given=»total)", "event"),
    (GROUP + "report P(»total and total > 1)", "comparisons"),
    (GROUP + "report mean(g.»cont)", "did you mean `count`"),
    (GROUP + 'report mean(»g["a"])', "look up"),
    (GROUP + "report mean(»largest(g * g))", "a line, a group"),
    (GROUP + "report a = 1\nreport »a = 2", "twice"),
    (GROUP + "report »later\nreport later = 2", "later report"),
    (GROUP + "report m = mean(g)\nparam p = »m", "report"),
    ("report »1 / 0", "not a number"),
    ("report »sqrt(-1)", "not a number"),
    ("report »[1, 2][0]", "count from 1"),
    ("report »[1, 2] + [1]", "different lengths"),
    ('report »{"steel": 1}["stel"]', "did you mean `steel`"),
    ('report »"a" + 1', "text"),
    ("report »t_cdf(1, df=0)", "df must be above 0"),
    ("report »t_quantile(1, df=3)", r"t_quantile\(1, 3\) is not a number"),
    ("report »layer(1, limit=-1)", "limit"),
    ("report [x for x in »3]", "list or a table"),
    (GROUP + CALM + "scenario »bad { probability = 40% }", "add to 1, not 0.9"),
    (GROUP + CALM + "scenario »bad { g.loss = 2 }", "no probability"),
    (GROUP + CALM + "scenario bad { probability = »50 }", "%"),
    (GROUP + CALM + "scenario bad { probability = »haf }", "unknown name"),
    (GROUP + CALM + "scenario bad { probability = 50%; »h.loss = 2 }", "unknown name `h`"),
    (GROUP + CALM + "scenario bad { probability = 50%; »g = 2 }", "g.intensity"),
    (GROUP + CALM + "scenario bad { probability = 50%; g.»intensty = 2 }", "did you mean `intensity`"),
    (GROUP + CALM + "scenario bad { probability = 50%; g.intensity = »-1 }", "0 or more"),
    (GROUP + CALM + "scenario bad { probability = 50%; g.intensity = 2 * »intensity }", "g.intensity"),
    (GROUP + CALM + "scenario bad { probability = 50%; g.loss = g.»count }", "count"),
    (
        "param p = 0.5\n" + GROUP + CALM + "scenario bad { probability = »p; p = 0.1 }",
        "scenario `bad` changes",
    ),
    (
        "param p = 0.5\n" + GROUP + CALM + "scenario bad { probability = 50%; p = 0.1 }\nreport VaR(g, »p)",
        "changes",
    ),
    ("param p = 0.5\n" + GROUP + CALM + "scenario bad { probability = 50%; »p ~ poisson(1) }", "write `p = "),
    (
        GROUP + "scenario a.x { probability = 1; g.loss = 2 }\nscenario b.x { probability = 1; g.»loss = 3 }",
        "two scenario sets",
    ),
    (GROUP + "scenario s.wet { probability = 1 }\nreport P(s.»wett)", "scenario.*did you mean `wet`"),
    ('table t = read(»"absent.csv")\nreport 1', "absent.csv"),
    ('table t = read("t.csv", »shet="a")\nreport 1', "did you mean `sheet`"),
    ("table t = »[1, 2]\nreport 1", "read"),
    (TABLE + "group g for r in t { intensity = r.»pdd; loss = 1 }", "did you mean `pd`"),
    (TABLE + "group g for r in t { intensity = »pd; loss = 1 }", r"r\.pd"),
    (TABLE + "group g for r in t { intensity = t.»pd; loss = 1 }", "list"),
    (TABLE + "group g for r in t { intensity = r.»gap; loss = 1 }", "t.csv.*3.*b"),
    (TABLE + "group g for r in t { intensity = r.»sector; loss = 1 }", "t.csv.*2.*steel"),
    (TABLE + "group g for r in t { probability = r.»pd; loss = 1 }", "t.csv.*3.*from 0 to 1, not 1.5"),
    (TABLE + "group g for r in t { count = 1; loss = »beta(mean=r.pd, sd=0.01) }", "t.csv.*3.*1.5"),
    (TABLE + "group g for r in t { count = 1; loss = »1 / (r.size - 20) }", "t.csv.*3"),
    (TABLE + 'group g for r in t { count = 1; loss = »{"steel": 1}[r.sector] }', "t.csv.*3.*farms"),
    (TABLE + "group g for r in t { count = 1; loss = »t[r.sector].pd }", "t.csv.*2.*steel"),
    (TABLE + "group g for r in t if r.»size { count = 1; loss = 1 }", "true or false"),
    (TABLE + "group g for r in t if r.sector == »steel { count = 1; loss = 1 }", '"steel"'),
    (
        TABLE + "factor f for r in t ~ poisson(1)\ngroup g for r in t { intensity = »r.pd * f; loss = 1 }",
        r"f\[",
    ),
    (TABLE + 'group g for r in t { count = 1; loss = 1 }\nreport mean(»g["a"]["b"])', "look up"),
    ("group g { count = 1; x ~ poisson(1); loss = x }\nreport mean(»x)", "only the group `g`"),
    (GROUP + CALM + "scenario bad { probability = 50% }\nreport »bad", r"P\("),
    (TABLE + "group g for r in »[1, 2] { count = 1; loss = 1 }", "needs a table"),
    (TABLE + 'group g for r in t { count = 1; loss = 1 }\nreport mean(»g["aa"])', "did you mean `a`"),
    (TABLE + "factor f for r in t ~ poisson(1)\ngroup g for r in t { intensity = »f; loss = 1 }", r"f\["),
]


@pytest.mark.parametrize(("marked", "says"), SLIPS, ids=[marked.split("»")[1][:40] for marked, _ in SLIPS])
def test_a_slip_gets_one_error_at_its_place(marked, says):
    error = faults_of(marked.replace("»", ""))
    assert len(error.diagnostics) == 1, str(error)
    lines = marked.split("»")[0].split("\n")
    assert str(error).startswith(f"<model>:{len(lines)}:{len(lines[-1]) + 1}: error: "), str(error)
    (fault,) = error.diagnostics
    assert re.search(says, f"{fault.message} {fault.hint}"), str(error)


def test_a_message_shows_the_line_a_caret_and_a_hint():
    assert str(faults_of("param claims = 1\nreport 2 * clams")).splitlines() == [
        "<model>:2:12: error: unknown name `clams`",
        "  report 2 * clams",
        "             ^^^^^ did you mean `claims`?",
    ]


def test_all_faults_come_in_one_go_and_none_causes_another():
    error = faults_of("""param a = 1 / 0
        severity s = lomx(shape=2, scale=1)
        group fine { intensity = a; loss = s }
        group g { intensity = -1
                  loss = gamma(shape=-1, rate=1) }
        group h { intensity = nothing
                  loss = gamma(shape=-1, rate=1) }
        scenario only { probability = 90% }
        report mean(fine)
        report var(total)
        report VaR(poisson(1), 99)""")
    assert [fault.span.line for fault in error.diagnostics] == [1, 2, 4, 5, 6, 7, 8, 10, 11]


def test_a_fault_where_two_sets_meet_is_found():
    model = rf.loads("""param a = 2; param b = 0; group g { intensity = a - b; loss = 1 }
        scenario x.on { probability = 1; a = 1 }; scenario y.on { probability = 1; b = 1.5 }""")
    with pytest.raises(rf.ModelError, match="1:49: error: the intensity must be 0 or more"):
        model.run()


def test_a_misspelt_param_cannot_be_set():
    with pytest.raises(rf.ModelError, match="did you mean `claims`"):
        rf.loads("param claims = 1; report claims", params={"clams": 2})


def test_a_model_with_nothing_to_compute_says_so():
    assert "no losses and no reports" in str(faults_of("# nothing yet"))


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("param p = 1; severity s = poisson(1); factor f ~ poisson(1)", ["p", "s", "f"]),
        ("param p = 1; report p", []),
        ("param p = 1; scenario only { probability = p }", []),
        ("param p = 1; scenario only { probability = 1; g.loss = p }", []),
        ("param p = 1; scenario only { probability = 1; p = 2 * p }", ["p"]),
        ("param p = 1; report sum(p for p in [1, 2])", ["p"]),
        ("factor a, b ~ discrete({[0, 1]: 1})", ["a"]),
        ("factor a, b ~ discrete({[0, 1]: 1}); report mean(b)", []),
        (TABLE + 'factor f for r in t ~ poisson(1); report mean(f["a"])', []),
    ],
)
def test_names_that_are_never_used_are_warned_of(text, unused):
    warnings = rf.loads(GROUP + text).check()
    assert [re.search("`(.*)` is never used", warning)[1] for warning in warnings] == unused
