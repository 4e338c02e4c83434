"""Does to a `NetworkCase`'s tables what a message proposes, as its reader would."""

import math
import re
from copy import deepcopy

from tests.network_cases import Said

_NUMBER = r"([\d.e+-]+)"


def check_remedies(case, result):
    """Each leaves a plan, and one that is called the nearest leaves none if it stops short."""
    clash = result.clash
    for remedy in clash.remedies:
        texts = [(name, text) for name, own in remedy.items() for text in own]
        assert _changed(case, texts).optimum() < math.inf, (remedy, clash.note)
        if len(texts) == 1 and texts[0][1] in clash.note.rpartition("the nearest that works")[0]:
            assert _changed(case, texts, short=True).optimum() == math.inf, (remedy, clash.note)
    for way, change in _OTHER_WAYS.items():
        if re.search(f"(a plan|one) {way}", clash.note):
            change(changed := deepcopy(case))
            assert changed.optimum() < math.inf, (way, clash.note)


def with_distances_raised(case, note):
    """As the advice for clients that no site reaches says. None if it gives no distance."""
    settings = re.findall(
        r"(?:aise|and) (--max-distance|the max_distance of .*?) to ([\d.]+)", note
    )
    case = deepcopy(case)
    for name, number in settings:
        if name == "--max-distance":
            case.settings["max_distance"] = float(number)
        else:
            rows = case.services if "the service" in name else case.clients
            names = re.findall("'(.*?)'", name)
            chosen = [row for row in rows if row.get("client", row["service"]) in names]
            _set_all(chosen, "max_distance", float(number))
    return case if settings else None


def _set_all(rows, column, value):
    for row in rows:
        row[column] = value


_OTHER_WAYS = {
    "with --split": lambda case: case.settings.update(split=True),
    "with --unserved-cost": lambda case: _set_all(case.clients, "unserved_cost", 1),
    "without the closed sites": lambda case: _set_all(case.sites, "closed", False),
    "without the required sites": lambda case: _set_all(case.sites, "required", False),
}


def _changed(case, texts, short=False):
    case = deepcopy(case)
    for name, text in texts:
        _change(case, name, text, short)
    return case


def _change(case, name, text, short):
    def number(given, rises, is_whole=False):
        """If it is to stop short, it does so by a whole unit, or by more than its last digit."""
        step = 1 if is_whole else max(2e-3 * float(given), 2e-3)
        return float(given) - short * step * (1 if rises else -1)

    if found := re.fullmatch(f"at (most|least) {_NUMBER} sites?", text):
        is_most = found[1] == "most"
        case.settings["max_sites" if is_most else "min_sites"] = number(found[2], is_most, True)
    elif found := re.fullmatch(f"--max-distance {_NUMBER}", text):
        case.settings["max_distance"] = number(found[1], True)
    elif found := re.fullmatch(rf"a (\w+) of {_NUMBER} for (.*)", text):
        column, is_whole = found[1], found[1] != "max_distance" and "split" not in case.settings
        value = number(found[2], column != "min_throughput", is_whole)
        _set_all(_rows(case, found[3], column), column, value)
    elif found := re.fullmatch(rf"the (\w+) of (.*) (raised|lowered) by {_NUMBER} each", text):
        column, is_whole = found[1], found[1] != "max_distance" and "split" not in case.settings
        step = number(found[4], True, is_whole) * (1 if found[3] == "raised" else -1)
        for row in _rows(case, found[2], column):
            if column in row:
                row[column] = max(row[column] + step, 0)
    else:
        total, sense, given = re.fullmatch(f"(.*) ([<>]=) {_NUMBER}%?", text).groups()
        is_whole = total.startswith(("sites", "changes")) or (
            total.endswith("per site") and "split" not in case.settings
        )
        at = list(map(str, case.limits)).index(name)
        case.limits[at] = Said(total, sense, number(given, sense == "<=", is_whole))


def _rows(case, whose, column):
    names = re.findall("'(.*?)'", whose)
    match whose.split()[:2], names:
        case [["every", "site"] | ["the", "sites"], []]:
            return case.sites
        case [["the", "clients" | "suppliers" as table], []]:
            return getattr(case, table)
        case [["the", "site"], [label]]:
            return [
                row
                for row in case.sites
                if label in (row["site"], f"{row['site']} [{row.get('size')}]")
            ]
        case [["the", "client"], [name]]:
            return [row for row in case.clients if row["client"] == name]
        case [["the", "supplier"], [name, *service]]:
            own = [row for row in case.suppliers if row["supplier"] == name]
            return [row for row in own if not service or row["service"] == service[0]]
        case [["the", "service"], [service]]:
            own = [row for row in case.installation if row["service"] == service and column in row]
            return own + [row for row in case.services if row["service"] == service]
        case [["the", "service"], [service, site]]:
            return [
                row for row in case.installation if (row["site"], row["service"]) == (site, service)
            ]
    raise ValueError(whose)


def tightened(case, factor):
    """With lower capacities and distances and higher minimums, so that more have no plan."""
    tables = case.sites, case.services, case.installation, case.suppliers, case.clients
    for row in (row for table in tables for row in table):
        for column, by in (("capacity", 1 / factor), ("min_throughput", factor**2)):
            if column in row:
                row[column] = math.ceil(row[column] * by)
        if "max_distance" in row:
            row["max_distance"] = math.ceil(row["max_distance"] / factor) + 0.2
    return case
