"""The settings that say how an input is read."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import or_
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, TypedDict

from uflsc_pyomo.runtime import InputError, suggestion
from uflsc_pyomo.runtime.setting import Setting, texts

TABLES: tuple[str, ...] = ("sites", "clients", "services", "costs", "installation", "demand")
TABLES += ("suppliers", "inbound")
Travel = Literal["km", "minutes"]
# What --accept confirms: that these are as the input has them, though they look wrong.
DOUBTS = (
    *("coordinates", "units", "demands", "costs", "totals", "chart", "unavailable", "unlimited"),
    *("sites-in-rows", "sites-in-columns", "off-road", "no-route", "crossing", "sample"),
    *("sizes", "no-lane", "lanes-by-distance", "free-delivery"),
)
_ADDRESS = re.compile(  # of a server, by name or number, with no query
    r"https?://(([\w-]{1,63}\.)*[\w-]{1,63}|\[[\da-f:]+\])(:(?P<port>\d{1,5}))?(/[^\s?#]*)?",
    re.ASCII | re.IGNORECASE,
)


class Frame(Protocol):
    """A pandas, GeoPandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


FileName = str | os.PathLike[str]
TableSource = FileName | Frame


def _pairs(given: Any) -> list[tuple[Any, ...]]:
    """From "key=value" texts, or a dict; a nested dict has its keys joined by a dot."""
    if not isinstance(given, Mapping):
        items = given if isinstance(given, list | tuple) else [given]
        return [tuple(str(text).split("=", 1)) for text in items]
    pairs: list[tuple[Any, ...]] = []
    for key, value in given.items():
        nested = isinstance(value, Mapping)
        pairs += [(f"{key}.{k}", v) for k, v in value.items()] if nested else [(key, value)]
    return pairs


def _sheets(given: Any) -> dict[str, str]:
    sheets, known = {}, (*TABLES, "plan", "scenarios")
    for pair in _pairs(given):
        if len(pair) != 2:
            remedy = "Give it as table=SHEET, such as sites=Candidates."
            raise InputError(f"The sheet setting {pair[0]!r} is incomplete. {remedy}")
        if (table := str(pair[0]).strip()) not in known:
            raise InputError(f"Unknown table {table!r} in --sheet. {suggestion(table, known)}")
        sheets[table] = str(pair[1])
    return sheets


def _scales(given: Any) -> dict[str, float]:
    scales = {}
    for key, text in _columns(given, "scale", "NUMBER, such as sites.capacity=1000").items():
        try:
            scales[key] = float(text)
        except ValueError:
            scales[key] = math.nan
        if not 0 < scales[key] < math.inf:
            raise InputError(f"The scale of {key} is {text!r}. Give a number above 0.")
    return scales


def _columns(
    given: Any, setting: str = "column", value: str = "HEADER, such as clients.demand=POP2000"
) -> dict[str, str]:
    remedy, columns = f"Give it as table.field={value}.", {}
    for pair in _pairs(given):
        table, dot, name = str(pair[0]).strip().partition(".")
        if len(pair) != 2 or not dot:
            raise InputError(f"The {setting} setting {pair[0]!r} is incomplete. {remedy}")
        if table not in TABLES:
            raise InputError(f"Unknown table {table!r} in {pair[0]!r}. {suggestion(table, TABLES)}")
        columns[f"{table}.{name}"] = str(pair[1])
    return columns


def _roads(given: Any) -> Path | str:
    remedy = "Give a map such as region.osm.pbf, or a server such as http://localhost:5000."
    if not isinstance(given, str | os.PathLike) or not str(given).strip():
        raise InputError(f"The setting roads is {given!r}. {remedy}")
    if isinstance(given, str) and re.fullmatch(r"[\w.-]{2,}:\d+/?", given):
        raise InputError(f"The setting roads is {given!r}. For a server, write http:// before it.")
    if not isinstance(given, str) or "://" not in given:
        return Path(given)
    if "@" in given:  # not shown, and never to be kept in a result
        raise InputError("The address in the setting roads has a login. Give one without.")
    if not (found := _ADDRESS.fullmatch(given.strip())) or int(found["port"] or 0) > 65_535:
        raise InputError(f"The setting roads is {given.partition('?')[0]!r}. {remedy}")
    if found[0].lower().endswith((".pbf", ".osm", ".osm.bz2")):
        raise InputError(f"{given}: a map is not downloaded. Fetch it, and give its path.")
    return found[0].rstrip("/")


def _names(given: Any) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"The setting ignore is {given!r}. Give names as text.")
    return texts(given)


def _joined(own: tuple[str, ...], given: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(own + given))


def _doubts(given: Any) -> tuple[str, ...]:
    for doubt in (doubts := texts(given)):
        if doubt not in DOUBTS:
            raise InputError(f"Unknown --accept {doubt!r}. {suggestion(doubt, DOUBTS)}")
    return doubts


def _encoding(given: Any) -> str:
    try:
        b"a".decode(given or "utf-8", "ignore")
    except (LookupError, TypeError):
        hint = "Give one such as utf-8, cp1252 (western) or cp1250 (central European)."
        raise InputError(f"Unknown encoding {given!r}. {hint}") from None
    return given


def _table(flag: str, text: str) -> Setting:
    def path_or_frame(given: Any) -> Any:
        return Path(given) if isinstance(given, str | os.PathLike) else given

    return Setting(flag, text, metavar="FILE", parse=path_or_frame)


def _assignments(flag: str, metavar: str, parse: Callable[[Any], Any], text: str) -> Setting:
    more = "It may also be a dict, with what precedes each = as a key."
    return Setting(flag, text, in_python=more, metavar=metavar, default={}, parse=parse, adds=or_)


class ConfigSetting(TypedDict, total=False):
    config: Annotated[
        FileName | Mapping[str, Any] | None,
        Setting(
            "--config",
            "A TOML file of settings, for those that are not given here.",
            in_python="It may also be a dict of the same shape.",
            metavar="FILE",
        ),
    ]


class TableSettings(TypedDict, total=False):
    sites: Annotated[
        TableSource | None,
        _table("--sites", "The table of sites. With none, the clients' own places are the sites."),
    ]
    clients: Annotated[TableSource | None, _table("--clients", "The table of clients.")]
    services: Annotated[
        TableSource | None, _table("--services", "The services, with their installation costs.")
    ]
    costs: Annotated[
        TableSource | None, _table("--costs", "Costs or distances: a list of pairs, or a matrix.")
    ]
    installation: Annotated[
        TableSource | None, _table("--installation", "Installation costs that differ by site.")
    ]
    demand: Annotated[
        TableSource | None, _table("--demand", "The demands, if the clients' own table lacks them.")
    ]
    suppliers: Annotated[
        TableSource | None, _table("--suppliers", "The suppliers, from which the sites get goods.")
    ]
    inbound: Annotated[
        TableSource | None, _table("--inbound", "The costs from the suppliers to the sites.")
    ]
    sheet: Annotated[
        Mapping[str, str] | Sequence[str] | None,
        _assignments(
            "--sheet", "TABLE=SHEET", _sheets, "Names a sheet: sites=Candidates, or plan=Today."
        ),
    ]
    column: Annotated[
        Mapping[str, str | Mapping[str, str]] | Sequence[str] | None,
        _assignments(
            "--column", "FIELD=HEADER", _columns, "Names a column: clients.demand=POP2000."
        ),
    ]
    scale: Annotated[
        Mapping[str, float] | Sequence[str] | None,
        _assignments(
            "--scale", "FIELD=NUMBER", _scales, "Multiplies a column: sites.capacity=1000."
        ),
    ]
    decimal: Annotated[
        Literal[".", ","] | None,
        Setting("--decimal", "'.' or ',', where a table leaves it open.", metavar="MARK"),
    ]


class ReadSettings(ConfigSetting, TableSettings, total=False):
    ignore: Annotated[
        str | Iterable[str] | None,
        Setting(
            "--ignore",
            "Leave out a column, a table or a param; or with '*' all that would be unused.",
            parse=_names,
            adds=_joined,
        ),
    ]
    accept: Annotated[
        str | Iterable[str] | None,
        Setting(
            "--accept",
            "Confirm what a question doubts, such as 'coordinates' or 'units'.",
            metavar="DOUBT",
            parse=_doubts,
            adds=_joined,
        ),
    ]
    roads: Annotated[
        FileName | None,
        Setting(
            "--roads",
            "Measure by road: on a file of OpenStreetMap, or at the address of an OSRM server.",
            metavar="MAP",
            parse=_roads,
        ),
    ]
    travel: Annotated[
        Travel | None,
        Setting(
            "--travel", "What --roads measures: 'km', by default, or 'minutes'.", metavar="UNIT"
        ),
    ]
    distance_from: Annotated[
        Literal["coordinates", "costs"] | None,
        Setting(
            "--distance-from",
            "What --max-distance and limits go by, where there are both: 'coordinates' or 'costs'.",
        ),
    ]
    layout: Annotated[
        Literal["or-library", "holmberg", "plc"] | None,
        Setting(
            "--layout",
            "That of a file of bare numbers, where its lines do not show it: 'or-library', "
            "'holmberg' or 'plc'.",
        ),
    ]
    encoding: Annotated[
        str | None,
        Setting("--encoding", "Of text that is not Unicode, such as 'cp1250'.", parse=_encoding),
    ]
