"""Reads TSPLIB's files of points as the p-median literature does: each is a site and a client."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from uflsc_pyomo.core import Instance, Names
from uflsc_pyomo.core.costs.points import Coordinates, RoundedDownCosts, checked_points
from uflsc_pyomo.formats import constructors, opening_costs
from uflsc_pyomo.runtime import InputError, answer, ask, counted, listing
from uflsc_pyomo.settings import InputOptions

_KEYWORD = r"(NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:(?!=)"
_BEGINNING = re.compile(rf"(\s*#.*\n)*+\s*({_KEYWORD}|NODE_COORD_SECTION\b)")
_HEADING = re.compile(r"([A-Z][A-Z_0-9]*)\s*(?::\s*(.*))?")
_POINTS = "NODE_COORD_SECTION"
# The keywords that are read, and those that say nothing on where to open a site.
_KNOWN = {
    *(_POINTS, "NAME", "TYPE", "COMMENT", "DIMENSION", "EOF", "NODE_COORD_TYPE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *("FIXED_EDGES_SECTION", "TOUR_SECTION"),
}

Lines = list[tuple[int, str]]  # each with its number


def recognises(text: str) -> bool:
    return bool(_BEGINNING.match(text))


def parse(text: str, path: Path, name: str, options: InputOptions) -> Instance:
    parts = _parts(text, path)
    _check_distances(parts, path)
    points = _points(parts, path)
    sites, clients = Names(points, "site"), Names(points, "client")
    notes = [
        "Read as a TSPLIB file: each point is a site and a client. Distances are rounded down to "
        "whole numbers, as in the published p-median values."
    ]
    notes += _unused(parts, path, options.ignore)
    if not (opening := opening_costs.StandIn.of(options, {})):
        raise InputError(f"{path}: a TSPLIB file has no opening costs; {opening_costs.REMEDY}.")
    try:
        places = checked_points(list(points.values()), sites, False)
        coordinates = Coordinates(places, places, False)
        instance = constructors.Instance.checked(
            name=name,
            sites=sites,
            clients=clients,
            services=None,
            opening=opening.cost,
            installation=None,
            wanted=None,
            demand=1.0,
            unit_costs=RoundedDownCosts(coordinates, 1.0, float("inf")),
            coordinates=coordinates,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(instance, notes=(*notes, *opening.notes()))


def _unused(parts: dict[str, Lines], path: Path, ignore: Sequence[str]) -> list[str]:
    """A routing instance's demands and capacity are those of a vehicle's load, not of a site's."""
    unused = [key for key in parts if key not in _KNOWN]
    ignored = {name.upper() for name in ignore}
    if asked := [key for key in unused if not {key, "*"} & ignored]:
        ask(
            f"{path}, line {parts[asked[0]][0][0]}: only the points of a TSPLIB file are read, "
            f"and this one also has {listing(asked)}.",
            answer(
                "To give every point a demand of 1, and no site a capacity",
                *(word for key in asked for word in ("--ignore", key)),
            ),
            answer("To use demands or capacities, give the points as a table with such columns"),
        )
    return [f"Not used: {listing(unused)}."] * bool(unused)


def _parts(text: str, path: Path) -> dict[str, Lines]:
    """For each keyword its own line, with the value if it has one, and the lines beneath it."""
    parts: dict[str, Lines] = {}
    for number, line in _lines(text):
        heading = _HEADING.fullmatch(line)
        if heading and heading[1] in parts and heading[1] != "COMMENT":
            raise InputError(f"{path}, line {number}: {heading[1]} is given twice. Keep one.")
        if heading:
            part = parts[heading[1]] = [(number, heading[2] or "")]
        else:
            part.append((number, line))
    return parts


def _lines(text: str) -> Iterator[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in lines if line and line[0] != "#")


def _check_distances(parts: dict[str, Lines], path: Path) -> None:
    if "EDGE_WEIGHT_TYPE" not in parts:
        remedy = "If the points are on a plane, add the line EDGE_WEIGHT_TYPE : EUC_2D"
        raise InputError(f"{path}: this TSPLIB file does not say how to measure. {remedy}.")
    number, kind = parts["EDGE_WEIGHT_TYPE"][0]
    if kind.upper() != "EUC_2D":
        remedy = (
            "Write EUC_2D to take them as points on a plane, or give"
            if _POINTS in parts
            else "Give"
        )
        raise InputError(
            f"{path}, line {number}: the distances of this TSPLIB file are of the type {kind!r}, "
            f"and only EUC_2D is read. {remedy} the data as tables."
        )


def _points(parts: dict[str, Lines], path: Path) -> dict[str, tuple[float, float]]:
    if len(parts.get(_POINTS, ())) < 2:
        raise InputError(f"{path}: this TSPLIB file has no points. List them under {_POINTS}.")
    points: dict[str, tuple[float, float]] = {}
    for number, line in parts[_POINTS][1:]:
        try:
            node, x, y = line.replace("_", "?").split()  # Python alone reads 1_0 as 10
            node, point = str(int(node)), (float(x), float(y))
        except ValueError:
            fault = f"{line[:40]!r} is not a point. Give its number, x and y"
            raise InputError(f"{path}, line {number}: {fault}.") from None
        if node in points:
            raise InputError(f"{path}, line {number}: point {node} is there twice. Keep one.")
        points[node] = point
    number, stated = parts.get("DIMENSION", [(0, str(len(points)))])[0]
    if stated.lstrip("0") != str(len(points)):
        raise InputError(
            f"{path}, line {number}: the DIMENSION is {stated!r}, but the file has "
            f"{counted(len(points), 'point')}. Check that it is whole, and correct the number."
        )
    return points
