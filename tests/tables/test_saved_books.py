"""Random books, saved in random locales and layouts, give the clean figure or an error."""

import csv
import io
import math
import random
from datetime import date

import xlsxwriter

from riskfuse._base.errors import ModelError

BOOKS = 80
SECTORS = ["Retail", "Énergie", "Real estate", "Öl"]
NAMES = ["Acme, Inc", "Total SA", "Müller & Söhne", 'The "Best" Ltd', "Max", "Summer Foods", "O'Neill; Sons"]
DAYS = [date(2025, 3, 31), date(2026, 1, 2), date(2026, 2, 1)]
# The decimal mark, the mark of thousands, the separators, a date, and the word for a total.
LOCALES = [
    (".", ",", ",\t|", "%m/%d/%Y", "Total"),
    (".", ",", ",\t", "%d-%b-%Y", "Grand total"),
    (",", ".", ";\t", "%d.%m.%Y", "Summe"),
    (",", "\xa0", ";", "%d/%m/%Y", "Total général"),
    (".", "’", ";", "%Y-%m-%d", "Total"),
]
FIGURE = 'sum(r.ead * r.pd * (1 + (r.sector == "Énergie") + 2 * (r.due == "2025-03-31")) for r in t)'


def random_loans(rng):
    digits = rng.choice([2, 0, -2])
    loans = [
        (
            f"{rng.choice(NAMES)} {at}" if rng.random() < 0.3 else f"L{at}",
            rng.choice(SECTORS),
            round(100 + rng.lognormvariate(8, 2), digits),
            rng.randint(1, 900) / 10_000,
            rng.choice(DAYS) if at else DAYS[0],
        )
        for at in range(rng.choice([3, 5, 8, 20, 150]))
    ]
    return sorted(loans, key=lambda loan: loan[1]), max(digits, 0)


def laid_out(rng, loans, total, amount, rate, day):
    case = rng.choice([str, str, str.upper, str.lower])
    rows, subtotals = [], rng.random() < 0.2
    for sector in dict.fromkeys(loan[1] for loan in loans):
        own = [loan for loan in loans if loan[1] == sector]
        rows += [[name, case(sector), amount(ead), rate(pd), day(due)] for name, _, ead, pd, due in own]
        rows += [[f"{total} {sector}", "", amount(sum(loan[2] for loan in own)), "", ""]] * subtotals
    if rng.random() < 0.4:
        grand = [rng.choice([total, total, ""]), "", amount(sum(loan[2] for loan in loans)), "", ""]
        rows.insert(0 if rng.random() < 0.2 else len(rows), grand)
    for _ in range(rng.choice([0, 0, 1, 3])):
        rows.insert(rng.randint(0, len(rows)), rng.choice([[], [""] * 5]))
    if rng.random() < 0.15:
        sizes = [loan[2] for loan in loans]
        rows += [[], ["Average", "", amount(sum(sizes) / len(sizes))], ["Max", "", amount(max(sizes))]]
    rows += [[], ["Source: the general ledger"]] * (rng.random() < 0.15)
    title = rng.choice([[], [], [["Loan book"], []], [["Loans, by sector"], ["As of", day(DAYS[0])], []]])
    return [*title, list(map(case, ["Name", "Sector", "EAD", "PD", "Due"])), *rows]


def saved(rng, loans, digits):
    decimal, thousands, separators, spelling, total = rng.choice(LOCALES)
    if rng.random() < 0.1:
        with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(laid_out(rng, loans, total, float, float, str)):
                sheet.write_row(at, 0, row)
        return file.getvalue()
    marks = str.maketrans({".": decimal, ",": rng.choice([thousands, ""])})
    money, per_cent = rng.choice(["{}", "{}", "{} €", "${}"]), rng.choice([None, "%", " %"])

    def amount(value):
        return money.format(f"{value:,.{digits}f}".translate(marks))

    def rate(value):
        return (f"{100 * value:.2f}{per_cent}" if per_cent else f"{value:.4f}").translate(marks)

    csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(separators),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(laid_out(rng, loans, total, amount, rate, lambda due: due.strftime(spelling)))
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_a_saved_book_gives_the_clean_figure_or_an_error(figure):
    refused = []
    for seed in range(BOOKS):
        loans, digits = random_loans(rng := random.Random(seed))
        clean = sum(ead * pd * (1 + (s == "Énergie") + 2 * (due == DAYS[0])) for _, s, ead, pd, due in loans)
        try:
            assert math.isclose(figure(saved(rng, loans, digits), FIGURE), clean, rel_tol=1e-12), seed
        except ModelError as error:
            refused.append(f"{seed}: {error}")
    assert len(refused) <= 0.05 * BOOKS, "\n".join(refused)
