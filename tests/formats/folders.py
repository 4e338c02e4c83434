"""Writes small inputs as a user would have them, and solves them by the command."""

import re
import shlex

import xlsxwriter

from tests.command import refusal, uflsc

# Two sites and two clients, each 1 from its own site. The optimum is 200 + 20 + 30.
SITES = "site,opening_cost,x,y\nA,100,0,0\nB,100,10,0\n"
CLIENTS = "client,demand,x,y\np,20,0,1\nq,30,10,1\n"


def folder(path, **tables):
    """An underscore in a table's name is a space in the file's."""
    path.mkdir(exist_ok=True)
    for name, text in ({"sites": SITES, "clients": CLIENTS} | tables).items():
        (path / f"{name.replace('_', ' ')}.csv").write_text(text, "utf-8")
    return path


def workbook(path, merge=(), **sheets):
    """Sheets are given as CSV text. `merge` has a sheet and a range for each merged cell."""
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name.replace("_", " "))
            for cells in (cells for where, cells in merge if where == name):
                sheet.merge_range(cells, "")
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, line.split(","))
    return path


def solved(path, flags=""):
    ran = uflsc("solve", *filter(None, [path]), *shlex.split(flags), "--json")
    assert ran.code == 0, ran.err
    return ran.json


def clean_total(path, flags=""):
    """The optimum of an input that must get no warning."""
    result = solved(path, flags)
    assert (result["status"], result["warnings"]) == ("optimal", [])
    return round(result["cost"]["total"], 2)


def warning(path, flags=""):
    (only,) = solved(path, flags)["warnings"]
    return only


def question(path, flags=""):
    """The message of a run that must stop and ask."""
    return refusal("solve", *filter(None, [path]), *shlex.split(flags))


def answers(message):
    """The flags of each answer that a message offers, as they would be pasted."""
    return re.findall(r"(?m)^    [^\n]*?: (--.*)$", message)


def outcomes(path, flags=""):
    """For an input with one question: the optimum that each of its answers leads to."""
    said = question(path, flags)
    assert "Settle these" not in said, said
    return {each: clean_total(path, f"{flags} {each}") for each in answers(said)}


def with_column(table, header, *cells):
    rows = zip(table.splitlines(), (header, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)
