"""What each construct of the language means, on models small enough to work out by hand."""

import math

import pytest
from scipy import stats

import riskfuse as rf

E = math.e
COIN = "discrete({0: 0.5, 1: 0.5})"
DIE = "discrete({1: 0.5, 3: 0.5})"
FILES = {
    "loans.csv": "id,pd,exposure,sector,rating,Loss given default,w_steel,w_farms\n"
    'a,10%,"1,000",steel,AA,0.5,1,0\nb,20%,200,farms,B,0.25,0.25,0.5\n007,30%,30,steel,B,1,0,0\n',
    "sectors.csv": "name,variance\nsteel,0.5\nfarms,2\n",
    "ratings.csv": "pd,rating\n0.01,AA\n0.1,B\n",
}
TABLES = """
table loans = read("loans.csv"); table sectors = read("sectors.csv")
table ratings = read("ratings.csv", key="rating")
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def cases(*models):
    """One test for each report of each (title, text, {report: value})."""
    listed = [
        pytest.param(text, report, value, id=f"{title}: {report}")
        for title, text, reports in models
        for report, value in reports.items()
    ]
    return pytest.mark.parametrize(("text", "report", "expected"), listed)


def assert_figure(text, report, expected):
    results = rf.loads(f"{text}\nreport it = {report}").run()
    assert results["it"].value == pytest.approx(expected, rel=1e-5, abs=1e-12)
    assert not [warning for warning in results.warnings if "never used" not in warning]


@cases(
    ("numbers", "", {
        "[12, 1_000, 2.5e6, 0.5%]": [12, 1000, 2.5e6, 0.005],
        "99.9% == 0.999": 1,
        "[-2^2, 2^-2, 2^3^2, 7 - 2 - 1, 8 / 4 / 2, 1 + 2 * 3]": [-4, 0.25, 512, 4, 1, 7],
        "[1 < 2 <= 2, 1 < 2 < 2, 3 > 2 > 1, 1 != 2, 2 >= 3]": [1, 0, 1, 1, 0],
        "[true and false, true or false, not true, true + true, not 1 > 2]": [0, 1, 0, 2, 1],
        '["a" == "a", "a" != "b", "a" == "b"]': [1, 1, 0],
        "[min(3, 1, 2), max([3, 1]), sum([1, 2]), sum([]), min(inf, 4), -inf]": [1, 3, 3, 0, 4, -math.inf],
        "[abs(-2), sqrt(9), exp(1), log(exp(2))]": [2, 3, E, 2],
        "[floor(-1.5), ceil(1.2), round(2.5), round(2.4)]": [-2, 2, 3, 2],
        "[normal_cdf(1), normal_quantile(1%)]": [stats.norm.cdf(1), stats.norm.ppf(0.01)],
        "layer([1, 4, 9], limit=5, attachment=2)": [0, 2, 5],
        "[layer(7), layer(7, limit=3), layer(-1)]": [7, 3, 0],
    }),
    ("t functions", f"risk x ~ student_t(df=4); risk n ~ {DIE}; risk u ~ uniform(low=0, high=1)", {
        "[t_cdf(1, 3), t_quantile(1%, df=2.5)]": [stats.t.cdf(1, 3), stats.t.ppf(0.01, 2.5)],
        "t_cdf([-1, 2], df=[3, 4])": list(stats.t.cdf([-1, 2], [3, 4])),
        "P(t_cdf(x, 4) > 97.5%)": 0.025,
        "VaR(t_quantile(u, 3), 99%)": stats.t.ppf(0.99, 3),
        "mean(t_cdf(2, df=n))": stats.t.cdf(2, [1, 3]).mean(),
        "P(t_quantile(u, df=n) > 2)": stats.t.sf(2, [1, 3]).mean(),
    }),
    ("t functions of columns", TABLES + """
        factor z ~ student_t(df=4)
        group g for o in loans { probability = t_cdf(t_quantile(o.pd, o.exposure), o.exposure); loss = 1 }
        group h { members = 10; probability = t_cdf(z, 4); loss = 1 }
    """, {"mean(g)": 0.6, "P(h == 3)": 1 / 11}),
    ("ranges with a random parameter", "factor m ~ uniform(low=10, high=20)", {
        "mean(pert(low=4, mode=m, high=20))": 14,
        "mean(triangular(low=0, mode=m, high=m))": 10,
        "mean(loguniform(low=m, high=2 * m))": 15 / math.log(2),
        "mean(loglogistic(shape=2, scale=m))": 15 * math.pi / 2,
        "variance(student_t(df=m))": 1 + math.log(18 / 8) / 5,
    }),
    ("lists and maps", 'param xs = [10, 20, 30]; param m = {"a": 1, 1 + 1: 5, [1, 2]: 7}', {
        '[xs[1], xs[3], m["a"], m.a, m[2], m[[1, 2]]]': [10, 30, 1, 1, 5, 7],
        "[x / 10 for x in xs if x > 10]": [2, 3],
        "sum(x * x for x in xs)": 1400,
        "sum(sum(x * y for y in [1, 2]) for x in xs)": 180,
        "[xs for xs in xs]": [10, 20, 30],
        '{"low": xs[1], "high": xs[2]}': {"low": 10, "high": 20},
    }),
    ("any order", "param a = b + 1 # a comment\nparam b = (1 +\n 1); param c = [a,\n b]", {"c": [3, 2]}),
    ("own names", "param gamma = 2; param mean = 3", {"mean(gamma(shape=gamma, scale=mean))": 6}),
    ("earlier reports", f"risk x ~ {DIE}; report m = mean(x); report v = VaR(x, 90%)", {
        "v - m": 1, "P(x > m)": 0.5, "stop_loss(x, m)": 0.5, "mean(x - m)": 0,
    }),
)  # fmt: skip
def test_expressions(text, report, expected):
    assert_figure(text, report, expected)


@cases(
    ("laws are recipes", f"severity s = {DIE}; severity two = s + s", {
        "variance(s + s)": 2, "variance(2 * s)": 4, "P(s - s == 0)": 0.5, "P(two == 4)": 0.5,
        "P(s < s)": 0.25, "P(max(s, s) == 3)": 0.75, "mean(s * s)": 4, "mean(s ^ 2)": 5, "mean(3 / s)": 2,
        "P(1 < s <= 3)": 0.5, "P(1 < s < 3)": 0, "P(s > 1 and s < 3)": 0.25,
        "mean(layer(s, limit=1, attachment=0.5))": 0.75, "variance(sum(s for i in [1, 2, 3]))": 3,
        "P(compound(3, s) == 9)": 0.125, "mean(mixture([s, two], weights=[0.25, 0.75]))": 3.5,
    }),
    ("draws are outcomes", f"risk x ~ {DIE}; risk y ~ {DIE}; risk twice = x + x", {
        "variance(twice)": 4, "P(x - x == 0)": 1, "variance(total)": 2, "mean(x * x)": 5, "mean(x * y)": 4,
        "cov(x, total)": 1, "corr(x, total)": 0.5**0.5, "P(x == 3 and not y == 3)": 0.25,
        "P(x == 3 or y == 3)": 0.75, "P(2 < total <= 4)": 0.5, "mean(10 * (x > y))": 2.5,
        "variance(x + law(x))": 2, "variance(law(twice) + law(twice))": 8, "cov(x, law(x))": 0,
        "mean(x, given=total >= 4)": 7 / 3, "P(x == 1, given=total == 4)": 0.5,
        "VaR(total, 60%, given=x == 3)": 6, "variance(total, given=y < 2)": 1, "mean(largest(total))": 2.5,
    }),
    ("joint draws", "risk a, b ~ discrete({[0, 1]: 0.25, [2, 4]: 0.75})", {
        "[mean(a), mean(b)]": [1.5, 3.25], "P(total == 6)": 0.75, "corr(a, b)": 1,
        "P(sum(discrete({[0, 1]: 0.25, [2, 4]: 0.75})) == 1)": 0.25,
    }),
    ("factors", f"factor f ~ {DIE}; factor h = f * f + 1; risk x ~ poisson(f); risk y ~ poisson(h)", {
        "mean(h)": 6, "mean(total)": 8, "variance(x)": 3, "cov(x, y)": 4, "cov(x, f)": 1,
        "P(x == 0)": (E**-1 + E**-3) / 2, "mean(f, given=x == 0)": (E**-1 + 3 * E**-3) / (E**-1 + E**-3),
    }),
    ("nested factors", "factor t ~ gamma(shape=2, rate=1); factor r ~ compound(t, gamma(shape=3, rate=2))", {
        "mean(r)": 3, "variance(r)": 1.5 + 4.5, "cov(r, t)": 3,
    }),
    ("risk total", f"risk x ~ {DIE}; risk y ~ {DIE}; risk total = max(x, y)", {"mean(total)": 2.5}),
    ("a drawn total", f"risk total ~ {DIE}", {"mean(total)": 2}),
    ("measures of laws", f"severity s = {DIE}; param top = VaR(s, 90%); risk x ~ poisson(mean(s) * top)", {
        "top": 3, "mean(x)": 6,
    }),
    ("measures at atoms", "risk x ~ discrete({0: 0.5, 10: 0.3, 20: 0.2})", {
        "VaR(x, [50%, 51%, 80%, 81%])": [0, 10, 10, 20], "TVaR(x, 60%)": 15, "ES(x, 60%)": 15,
        "CTE(x, 60%)": 20, "stop_loss(x, [5, 20])": [4.5, 0], "return_level(x, [2, 5, 10])": [0, 10, 20],
        "sd(x)": 61**0.5, "skewness(x)": (-343 * 0.5 + 27 * 0.3 + 2197 * 0.2) / 61**1.5,
        "distorted_mean(x, hazard=0.5)": 10 * (0.5**0.5 + 0.2**0.5), "P(x > [0, 10])": [0.5, 0.2],
    }),
)  # fmt: skip
def test_laws_and_draws(text, report, expected):
    assert_figure(text, report, expected)


@cases(
    ("intensity", f"group g {{ intensity = 2; loss = {COIN} }}", {
        "P(g == 0)": 1 / E, "P(g.count == 0)": E**-2, "mean(g.intensity)": 2, "cov(g, g.count)": 1,
        "mean(g, given=g.count == 3)": 1.5,
    }),
    ("members", f"""factor f ~ {DIE}
        group a {{ intensity = f; members = 3; loss = 2 }}
        group b {{ probability = f / 4; members = 2; loss = 1 }}
        group c {{ count = {DIE}; members = 2; loss = 1 }}
        group d {{ count = 2; members = 0; loss = 1 }}""", {
        "[mean(a.count), variance(a.count), mean(a.intensity), variance(a.intensity)]": [6, 15, 6, 9],
        "P(b == 2)": (1 + 9) / 32, "P(c == 4)": 0.5, "P(d == 0)": 1, "cov(a, b)": 3,
    }),
    ("a count that is a factor", f"""factor n ~ {DIE}
        group a {{ count = n; loss = {COIN} }}; group b {{ count = n; loss = 10 }}""", {
        "P(a.count == b.count)": 1, "P(total == 33)": 1 / 16, "cov(a, b)": 5, "P(total == 11)": 0.25,
    }),
    ("a factor in a loss", f"factor f ~ {DIE}; group g {{ count = 2; loss = f * {COIN} }}", {
        "P(g == 4)": 0, "P(g == 6)": 0.125, "P(g == 3)": 0.25,
    }),
    ("a factor in a loss's law", f"factor f ~ {DIE}; group g {{ count = 2; loss = poisson(f) }}", {
        "variance(g)": 8, "P(g == 0)": (E**-2 + E**-6) / 2,
    }),
    ("let", f"""param unit = 5
        group g {{ loss = unit * size; let size = {DIE}; let unit = 2 * unit; let n = unit / 5; count = n }}""", {
        "P(g == 40)": 0.5, "unit": 5,
    }),
    ("event draws", f"""lines kept, ceded; memo lines big
        group g {{ intensity = 2; claim ~ {DIE}; loss.kept = min(claim, 2); loss.ceded = max(claim - 2, 0)
                   loss.big = claim > 2 }}""", {
        "[mean(kept), mean(ceded), mean(big), mean(total), mean(g), mean(g.kept)]": [3, 1, 1, 4, 4, 3],
        "cov(kept, ceded)": 2, "P(big == ceded)": 1, "variance(total)": 10, "P(kept == 2 and ceded == 1)": E**-2,
        "P(largest(total) == 3)": 1 - 1 / E, "P(largest(kept) <= 1)": 1 / E, "P(largest(g) == 0)": E**-2,
        "mean(largest(ceded))": 1 - 1 / E, "return_level(largest(total), [1.1, 1.5, 10])": [0, 1, 3],
    }),
    ("dependent event draws", f"""lines a, b
        group g {{ count = 2; second ~ binomial(n=first, p=0.5); first ~ {DIE}; loss.a = first; loss.b = second }}""", {
        "mean(b)": 2, "cov(a, b)": 1, "P(b == 6)": 1 / 256, "P(b > a)": 0, "P(total == 2)": 1 / 16,
    }),
    ("joint event draws", """lines a, b
        group g { intensity = 1; x, y ~ discrete({[1, 0]: 0.5, [1, 2]: 0.5}); loss.a = x; loss.b = y }""", {
        "cov(a, b)": 1, "P(total == 3)": (0.5 + 0.125 / 6) / E,
    }),
    ("each use is a draw", f"""lines a, b; severity s = {DIE}
        group g {{ count = 1; x ~ s; y ~ s; loss.a = x; loss.b = y }}
        group h {{ count = 1; loss.a = s; loss.b = compound(2, s) }}
        group k {{ count = 1; loss.a = {DIE}; loss.b = {DIE} }}""", {
        "cov(a, b)": 0, "variance(total)": 7, "[mean(h.a), mean(h.b), mean(h)]": [2, 4, 6],
    }),
    ("lines and groups", """lines a, b, idle
        group g { intensity = 1; loss.a = 1; loss.b = 2 }; group h { intensity = 2; loss.a = 5 }
        group own { intensity = 3; loss = 1 }; risk direct ~ poisson(4); risk net = total - a""", {
        "[mean(a), mean(b), mean(idle), mean(h.b), mean(total), mean(net)]": [11, 2, 0, 0, 20, 9],
        "P(largest(total) < 2)": 5 * E**-7, "P(largest(a) == 1)": E**-2 - E**-3,
        "variance(net)": 11, "variance(law(g) + g)": 18,
    }),
    ("gains", "group g { intensity = 2; loss = discrete({-1: 0.5, 1: 0.5}) }", {
        "P(g == -2)": stats.skellam.pmf(-2, 1, 1), "VaR(g, 1%)": stats.skellam.ppf(0.01, 1, 1),
    }),
    ("a gamma factor", "factor f ~ gamma(mean=1, variance=0.5); group g { intensity = 3 * f; loss = 1 }", {
        "P(g == 4)": stats.nbinom.pmf(4, 2, 0.4), "cov(f, g)": 1.5,
        "VaR(g.intensity, 90%)": stats.gamma.ppf(0.9, 2, scale=1.5),
    }),
)  # fmt: skip
def test_groups(text, report, expected):
    assert_figure(text, report, expected)


SECTORS = "factor sector for s in sectors ~ gamma(mean=1, variance=s.variance)\n"


@cases(
    ("columns", "", {
        "loans.exposure": [1000, 200, 30], "[sum(loans.pd), max(loans.exposure)]": [0.6, 1000],
        '[loans["007"].pd, loans["b"]["Loss given default"], loans.pd[2]]': [0.3, 0.25, 0.2],
        'sum(r.pd * r.exposure for r in loans if r.sector == "steel")': 109,
        "[ratings[r.rating].pd for r in loans]": [0.01, 0.1, 0.1],
        '[r.pd for r in loans if r.sector != "steel" or r.exposure < 100]': [0.2, 0.3],
        "[sum(r.exposure for r in loans if r.sector == s.name) for s in sectors]": [1030, 200],
        '[r.pd for r in loans if r.id == "007"]': [0.3], "[r.pd for r in loans if r.pd > 1]": [],
        "mean(empirical(loans.exposure))": 410,
    }),
    ("members by key", 'group loan for r in loans { intensity = r.pd; loss = r.exposure * r["Loss given default"] }', {
        '[mean(loan), mean(loan["a"]), mean(loan["007"]), mean(loan.count), mean(loan.intensity)]':
            [69, 50, 9, 0.6, 0.6],
        '[mean(loan["b"].count), mean(loan["b"].intensity)]': [0.2, 0.2], 'cov(loan["b"], total)': 500,
        'P(total - loan["a"] == 0)': E**-0.5, "P(largest(loan) == 50)": E**-0.1 - E**-0.3,
        "[mean(loan[r.id]) for r in loans]": [50, 10, 9],
        'mean(sum(loan[r.id] for r in loans if r.sector == "steel"))': 59,
    }),
    ("a condition", 'group loan for r in loans if r.sector == "steel" { probability = r.pd; loss = r.exposure }', {
        "P(total == 1030)": 0.03, 'mean(loan["007"])': 9, "P(loan.count == 1)": 0.34,
    }),
    ("look-ups", """param lgd = {"AA": 0.5, "B": 1}
        group loan for r in loans { intensity = ratings[r.rating].pd; loss = r.exposure * lgd[r.rating] }""", {
        "mean(total)": 28,
    }),
    ("laws by key", f"""severity small = {COIN}; severity large = {DIE}
        group loan for r in loans {{ count = 1; loss = {{"AA": small, "B": large}}[r.rating] }}""", {
        "[mean(total), variance(total)]": [4.5, 2.25], "P(total == 7)": 0.125,
    }),
    ("sectors", SECTORS + "group loan for r in loans { intensity = r.pd * sector[r.sector]; loss = 1 }", {
        "P(total == 0)": 1.2**-2 * 1.4**-0.5, 'variance(sector["farms"])': 2,
        'cov(loan["a"], loan["007"])': 0.015, 'cov(loan["a"], loan["b"])': 0, "variance(loan.intensity)": 0.16,
    }),
    ("weight columns", SECTORS + """group loan for r in loans {
        intensity = r.pd * (1 - r.w_steel - r.w_farms + r.w_steel * sector["steel"] + r.w_farms * sector["farms"])
        loss = 1 }""", {
        "P(total == 0)": E**-0.35 * 1.075**-2 * 1.2**-0.5,
    }),
    ("weight columns by name", """factor f for s in shares ~ gamma(mean=1, variance=s.pd)
        table shares = read("ratings.csv", key="rating"); param columns = {"AA": "w_steel", "B": "w_farms"}
        group loan for r in loans { intensity = sum(r[columns[s.rating]] * f[s.rating] for s in shares)
                   loss = 1 }""", {
        "P(total == 0)": 1.0125**-100 * 1.05**-10,
    }),
    ("derived members", SECTORS + """factor own for r in loans = r.pd * sector[r.sector]
        group loan for r in loans { intensity = own[r.id]; members = 2; loss = 1 }""", {
        'variance(own["b"])': 0.08, "P(total == 0)": 1.4**-2 * 1.8**-0.5,
    }),
    ("risks by row", "risk x for s in sectors ~ poisson(s.variance); risk top for s in sectors = min(x[s.name], 1)", {
        "P(total == 0)": E**-2.5, 'mean(x["farms"])': 2, "mean(top)": 2 - E**-0.5 - E**-2,
    }),
    ("a risk for each member", """group loan for r in loans { intensity = r.pd; loss = r.exposure }
        risk capped for r in loans = min(loan[r.id], 30)""", {
        "mean(capped)": 30 * (3 - E**-0.1 - E**-0.2 - E**-0.3),
    }),
    ("a measure by row", "group loan for r in loans { count = 1; loss = mean(poisson(r.pd)) }", {
        "mean(total)": 0.6,
    }),
    ("laws by row", "group loan for r in loans { count = binomial(n=2, p=r.pd); loss = poisson(r.exposure) }", {
        "mean(total)": 298, "P(loan.count == 0)": (0.9 * 0.8 * 0.7) ** 2,
    }),
)  # fmt: skip
def test_tables(text, report, expected):
    assert_figure(TABLES + text, report, expected)


def in_a_crisis(model, change):
    return (
        f"{model}\nscenario calm {{ probability = 75% }}\nscenario crisis {{ probability = 25%; {change} }}"
    )


BOOK = f"""param n = 2; param m = n + 1; severity s = {DIE}; factor f ~ {DIE}; factor h = f / 2
    group g {{ let unit = 1; claim ~ s; intensity = m * h; loss = unit * claim }}"""
LOANS = (
    TABLES + SECTORS + "group loan for r in loans { intensity = r.pd * sector[r.sector]; loss = r.exposure }"
)
BOTH = "[mean(total, given=calm), mean(total, given=crisis), mean(total)]"


@cases(
    ("a param", in_a_crisis(BOOK, "n = 2 * n + 1"), {
        BOTH: [6, 12, 7.5], "mean(n)": 2.75, "P(crisis)": 0.25, "mean(total * crisis)": 3,
        "mean(total, given=not calm and f == 3)": 18, "cov(total, crisis)": 1.125, "mean(law(total))": 7.5,
        "P(crisis, given=g.count == 0)": 1 / (1 + 3 * (E**-1.5 + E**-4.5) / (E**-3 + E**-9)),
    }),
    ("a severity", in_a_crisis(BOOK, "s = 10 * s"), {BOTH: [6, 60, 19.5], "mean(s)": 6.5}),
    ("a factor's law", in_a_crisis(BOOK, "f ~ discrete({8: 1})"), {BOTH: [6, 24, 10.5]}),
    ("a factor's base law", in_a_crisis(BOOK, "f ~ poisson(2 * f)"), {BOTH: [6, 12, 7.5]}),
    ("a derived factor", in_a_crisis(BOOK, "h = h + f"), {BOTH: [6, 18, 9]}),
    ("an intensity", in_a_crisis(BOOK, "g.intensity = 2 * g.intensity + 1"), {BOTH: [6, 14, 8]}),
    ("a loss", in_a_crisis(BOOK, "g.loss = g.loss + claim"), {BOTH: [6, 12, 7.5], "P(g == 1, given=crisis)": 0}),
    ("members", in_a_crisis(BOOK, "g.members = 3"), {BOTH: [6, 18, 9]}),
    ("members from their default", in_a_crisis(BOOK, "g.members = 3 * g.members"), {BOTH: [6, 18, 9]}),
    ("a local name", in_a_crisis(BOOK, "g.unit = g.unit + 4"), {BOTH: [6, 30, 12]}),
    ("an event's draw", in_a_crisis(BOOK, "g.claim ~ discrete({4: 1})"), {BOTH: [6, 12, 7.5]}),
    ("a param and a field", in_a_crisis(BOOK, "n = 5; g.intensity = 2 * g.intensity"), {BOTH: [6, 24, 10.5]}),
    ("another group's field",
     in_a_crisis(BOOK + "; group k { intensity = 0; loss = 1 }", "k.intensity = g.intensity"), {
        BOTH: [6, 9, 6.75],
    }),
    ("a line's loss",
     in_a_crisis("lines a, b; group g { count = 1; loss.a = 1 }", "g.loss.a = 3 * g.loss.a; g.loss.b = 4"), {
        BOTH: [1, 7, 2.5], "cov(a, b)": 1.5,
    }),
    ("a measure in a param", in_a_crisis(f"severity s = {DIE}; param m = mean(s); risk x ~ poisson(m)", "s = 3 * s"), {
        BOTH: [2, 6, 3],
    }),
    ("a table group", in_a_crisis(LOANS, "loan.intensity = 2 * loan.intensity + r.pd"), {
        BOTH: [149, 447, 223.5], 'mean(loan["b"], given=crisis)': 120,
    }),
    ("a table factor", in_a_crisis(LOANS, "sector ~ gamma(mean=s.variance, variance=1)"), {
        "mean(total, given=crisis)": 134.5,
    }),
    ("a table factor's base value", in_a_crisis(LOANS, "sector = 2 * sector"), {
        "mean(total, given=crisis)": 298, 'variance(sector["farms"], given=crisis)': 8,
    }),
    ("two sets", """param n = 1; param size = 1; group g { count = n; loss = size }
        scenario many.no { probability = 0.5 }; scenario many.yes { probability = 0.5; n = 2 }
        scenario large.no { probability = 0.9 }; scenario large.yes { probability = 0.1; size = 10 }""", {
        "[P(total == v) for v in [1, 2, 10, 20]]": [0.45, 0.45, 0.05, 0.05], "P(many.yes and large.no)": 0.45,
        "mean(total, given=large.yes)": 15, "P(many.yes, given=total > 1)": 0.5 / 0.55,
        "VaR(total, 99%, given=many.no and large.yes)": 10, "P(largest(total) == 10)": 0.1,
    }),
    ("an event in a field", in_a_crisis("group g { intensity = 1 + 4 * crisis; loss = 1 }", ""), {BOTH: [1, 5, 2]}),
    ("a scenario is shared", in_a_crisis("param n = 0; risk x ~ poisson(n); risk y ~ poisson(n)", "n = 4"), {
        "cov(x, y)": 3,
    }),
)  # fmt: skip
def test_scenarios(text, report, expected):
    assert_figure(text, report, expected)


def test_set_changes_the_base_value_that_a_scenario_builds_on():
    model = rf.loads(in_a_crisis(BOOK, "n = 2 * n") + f"\nreport it = {BOTH}", params={"n": 3})
    assert model.run()["it"].value == pytest.approx([8, 14, 9.5])


def test_set_takes_text_lists_and_maps():
    text = 'param key = "a"; param xs = [1]; param m = {"a": 0}; report it = m[key] + sum(xs)'
    assert rf.loads(text, params={"key": "b", "xs": [2, 3], "m": {"b": 10}}).run()["it"].value == 15


def test_a_table_in_memory_stands_in_for_its_file():
    text = 'table t = read("absent.csv"); group g for r in t { intensity = r.pd; loss = 1 }'
    results = rf.loads(text, tables={"t": {"id": ["a", "b"], "pd": [1.0, 2.0]}}).run()
    assert results["mean(total)"].value == pytest.approx(3)


def test_files_are_found_beside_the_file_that_names_them(tmp_path):
    (tmp_path / "book/parts").mkdir(parents=True)
    (tmp_path / "book/parts/rates.csv").write_text("id,rate\na,4\n")
    (tmp_path / "book/parts/rates.risk").write_text('table t = read("rates.csv"); param n = k * t["a"].rate')
    (tmp_path / "book/book.risk").write_text('param k = 2; include "parts/rates.risk"; report n')
    assert rf.load("book/book.risk").run()["n"].value == 8


def test_without_reports_the_total_and_its_lines_are_summarized():
    results = rf.loads(
        "lines a, b; memo lines c; group g { intensity = 4; loss.a = 1; loss.b = 2; loss.c = 1 }"
    ).run()
    values = {name: result.value for name, result in results.items()}
    expected = {"mean(total)": 12, "sd(total)": 6, "mean(a)": 4, "sd(b)": 4}
    expected["VaR(total, 99.5%)"] = 3 * stats.poisson.ppf(0.995, 4)
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert "mean(c)" not in values


def test_a_report_without_a_name_is_named_by_its_text():
    assert list(rf.loads("report 1 +  1\nreport two = 2").run()) == ["1 +  1", "two"]
