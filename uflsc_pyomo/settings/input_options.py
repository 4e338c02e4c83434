"""The settings that say how an input is read. Each is a flag, a keyword and a config key."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any, Literal, Protocol, Self, get_args

from uflsc_pyomo.runtime.errors import InputError, suggestion
from uflsc_pyomo.runtime.limits import amount, site_range

TABLES = ("sites", "clients", "services", "costs", "installation", "demand")
FileLayout = Literal["or-library", "holmberg", "plc"]
DistanceFrom = Literal["coordinates", "costs"]
Travel = Literal["km", "minutes"]
# What --accept confirms: that these are as the input has them, though they look wrong.
DOUBTS = (
    *("coordinates", "units", "demands", "costs", "totals", "chart", "unavailable", "unlimited"),
    *("sites-in-rows", "sites-in-columns", "off-road", "no-route", "crossing", "sample"),
)
_CHOICES = {
    "layout": get_args(FileLayout),
    "distance_from": get_args(DistanceFrom),
    "travel": get_args(Travel),
}
_AMOUNTS = ("opening_cost", "installation_cost", "cost_per_distance", "unserved_cost")
_ADDRESS = re.compile(  # of a server, by name or number, with no query
    r"https?://(([\w-]{1,63}\.)*[\w-]{1,63}|\[[\da-f:]+\])(:(?P<port>\d{1,5}))?(/[^\s?#]*)?",
    re.ASCII | re.IGNORECASE,
)
_SITE_COUNTS = ("open_sites", "min_sites", "max_sites")


class Frame(Protocol):
    """A pandas, GeoPandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


FileName = str | os.PathLike[str]
TableSource = FileName | Frame


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """`uflsc_pyomo.read` describes the fields. They are checked here."""

    # Each table as a path, or as a pandas or Polars frame.
    sites: Any = None
    clients: Any = None
    services: Any = None
    costs: Any = None
    installation: Any = None
    demand: Any = None
    sheet: Mapping[str, str] = field(default_factory=dict)  # by table, or "plan"; "" for none
    column: Mapping[str, str] = field(default_factory=dict)  # "clients.demand": its header
    ignore: tuple[str, ...] = ()  # headers, tables or "*": what is to be left out
    accept: tuple[str, ...] = ()  # of DOUBTS
    scale: Mapping[str, float] = field(default_factory=dict)  # "sites.capacity": a factor
    opening_cost: float | None = None
    installation_cost: float | None = None
    cost_per_distance: float | None = None
    max_distance: float | None = None  # inf lifts one that the input gives
    distance_from: str | None = None  # what max_distance goes by, beside a table of costs
    roads: Any = None  # a Path to a map, or the address of a server as text
    travel: str | None = None
    require: tuple[str, ...] = ()
    close: tuple[str, ...] = ()
    open_sites: int | None = None  # sets the next two
    min_sites: int | None = None
    max_sites: int | None = None
    unserved_cost: float | None = None
    capacity: float | None = None  # of every site, in place of the input's; inf is unlimited
    capacities: bool | None = None  # whether the input's are used; None leaves it to the input
    split: bool | None = None
    encoding: str | None = None  # of text files with no byte-order mark
    decimal: str | None = None  # "." or ","
    layout: str | None = None  # of a file of bare numbers

    def __post_init__(self) -> None:
        def set_to(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        for name in TABLES:
            if isinstance(getattr(self, name), str | os.PathLike):
                set_to(name, Path(getattr(self, name)))
        if self.max_distance is not None and not _is_infinite(self.max_distance):
            set_to("max_distance", amount(self.max_distance, "setting max_distance"))
        if self.roads is not None:
            set_to("roads", _roads(self.roads))
        for name in _AMOUNTS:
            if getattr(self, name) is not None:
                set_to(name, amount(getattr(self, name), f"setting {name}"))
        if self.capacity is not None:
            set_to("capacity", _capacity(self.capacity))
        self._check_capacities()
        fewest, most = site_range(self.open_sites, self.min_sites, self.max_sites)
        set_to("min_sites", fewest)
        set_to("max_sites", most)
        if not isinstance(self.ignore, Iterable):
            raise InputError(f"The setting ignore is {self.ignore!r}. Give names as text.")
        for name in ("require", "close", "ignore", "accept"):
            given = getattr(self, name)
            several = isinstance(given, Iterable) and not isinstance(given, str)
            set_to(name, tuple(map(str, given if several else [given])))
        for doubt in self.accept:
            if doubt not in DOUBTS:
                raise InputError(f"Unknown --accept {doubt!r}. {suggestion(doubt, DOUBTS)}")
        set_to("column", _columns(self.column))
        set_to("scale", _scales(self.scale))
        set_to("sheet", _sheets(self.sheet))
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"Unknown {name} {value!r}. {suggestion(str(value), choices)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The setting decimal is {self.decimal!r}. Give '.' or ','.")
        try:
            b"a".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError):
            hint = "Give one such as utf-8, cp1252 (western) or cp1250 (central European)."
            raise InputError(f"Unknown encoding {self.encoding!r}. {hint}") from None

    def _check_capacities(self) -> None:
        for name, hint in (("capacities", " A figure for all sites is `capacity`."), ("split", "")):
            if not isinstance(value := getattr(self, name), bool | None):
                raise InputError(f"The setting {name} is {value!r}. Give true or false.{hint}")
        if self.capacity is not None and self.capacities is False:
            raise InputError(
                "--capacity gives every site a capacity, and --no-capacities asks for none. Give "
                "one of them; --capacity alone takes the place of the input's capacities."
            )

    @property
    def distance_limit(self) -> float:
        return math.inf if self.max_distance is None else self.max_distance

    @property
    def overrules_capacity(self) -> bool:
        """Whether the input's own capacities are replaced or left out."""
        return self.capacity is not None or self.capacities is False

    @property
    def tables(self) -> dict[str, Any]:
        return {name: given for name in TABLES if (given := getattr(self, name)) is not None}

    @property
    def files(self) -> dict[str, Path]:
        """The settings that name a file."""
        given = self.tables | {"roads": self.roads}
        return {name: at for name, at in given.items() if isinstance(at, Path)}

    def with_flags(self, **flags: Any) -> Self:
        """Flags win; the answers to questions add to those of the config."""
        for name, parsed in (("column", _columns), ("scale", _scales), ("sheet", _sheets)):
            if name in flags:
                flags[name] = {**getattr(self, name), **parsed(flags[name])}
        for name in flags.keys() & {"ignore", "accept"}:
            more = getattr(InputOptions(**{name: flags[name]}), name)
            flags[name] = tuple(dict.fromkeys([*getattr(self, name), *more]))
        if "open_sites" in flags or (self.open_sites is not None and flags.keys() & _SITE_COUNTS):
            flags = dict.fromkeys(_SITE_COUNTS) | flags
        if "capacity" in flags or flags.get("capacities") is False:
            flags = dict.fromkeys(("capacity", "capacities")) | flags
        return replace(self, **flags)

    def beside(self, folder: Path) -> Self:
        """With the files taken from this folder, as a config file means them."""
        paths = {name: folder / at for name, at in self.files.items()}
        return replace(self, **paths)  # type: ignore[arg-type]


INPUT_KEYS = tuple(each.name for each in fields(InputOptions))


def _pairs(given: Any) -> list[tuple[Any, ...]]:
    """From "key=value" texts, or a dict; a nested dict has its keys joined by a dot."""
    if not isinstance(given, Mapping):
        texts = given if isinstance(given, list | tuple) else [given]
        return [tuple(str(text).split("=", 1)) for text in texts]
    pairs: list[tuple[Any, ...]] = []
    for key, value in given.items():
        nested = isinstance(value, Mapping)
        pairs += [(f"{key}.{k}", v) for k, v in value.items()] if nested else [(key, value)]
    return pairs


def _sheets(given: Any) -> dict[str, str]:
    sheets, known = {}, (*TABLES, "plan")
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


def _is_infinite(value: Any) -> bool:
    return isinstance(value, Real) and float(value) == math.inf


def _capacity(value: Any) -> float:
    if _is_infinite(value):
        return value
    try:
        return amount(value, "setting capacity")
    except InputError:
        raise InputError(
            f"The setting capacity is {value!r}. Give one number for all sites, 0 or more, or inf. "
            "Capacities that differ by site go into the input, under the name capacity."
        ) from None
