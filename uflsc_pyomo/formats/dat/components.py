"""The sets and params of the model, and what to make of a file that has other ones."""

from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches

from uflsc_pyomo.core import Mask
from uflsc_pyomo.formats.opening_costs import REMEDY
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import InputError, answer, ask, listing
from uflsc_pyomo.runtime.questions import Answer

MEMBERS = {"F": "site", "D": "client", "S": "service", "REQUIRED": "site", "CLOSED": "site"}
COLUMN_SETS = {"sites": "SITE_COLUMNS", "clients": "CLIENT_COLUMNS"}  # of member, header and value
MEMBERS |= {"LIMITS": "limit"} | dict.fromkeys(COLUMN_SETS.values(), "cell")
INDEXES = {"f": "F", "s": "S", "g": "D", "c": "FD", "d": "D", "s_at": "FS"}  # a letter a set
MEANINGS = {
    "f": "opening cost",
    "s": "installation cost",
    "g": "wanted service",
    "c": "cost",
    "d": "demand",
    "s_at": "installation cost",
}
# What the rules store is no part of the plain model, but for the sets among MEMBERS. A
# modeller's file may have a param of such a name that goes by other sets. That one is their own.
RULE_PARAMS = {
    name: each
    for name, each in STORED.items()
    if name.upper() not in MEMBERS and (each.column or each.setting)
}
RULE_COLUMNS = {name: each.column for name, each in RULE_PARAMS.items() if each.column}
# The same goes for the sizes and the suppliers. Here K is the suppliers, and R their sources.
OPTIONAL_SETS = {"SIZES": "size", "SUPPLIERS": "supplier", "SUPPLIER_SERVICES": "source"}
SUPPLIER_PARAMS = {"supplier_opening_cost": "K", "supplier_capacity": "R", "inbound_cost": "RF"}
MEMBERS |= OPTIONAL_SETS

_SET_OF = {"sites": "F", "clients": "D", "services": "S"}
OPTIONAL_INDEXES = SUPPLIER_PARAMS | {
    name: "".join(_SET_OF[axis] for axis in column.axes) for name, column in RULE_COLUMNS.items()
}
MEANINGS |= {name: name.replace("_", " ") for name in OPTIONAL_INDEXES}
IF_INFINITE = {name: column.if_blank for name, column in RULE_COLUMNS.items()}
IF_INFINITE |= dict.fromkeys(("service_max_distance", "client_max_distance"), "for no limit")
IF_INFINITE |= {"supplier_capacity": "if it is unlimited", "inbound_cost": "if there is no lane"}

_SETS = ("set F", "set D", "set S")
_NEEDED = (*_SETS, "param f", "param s", "param g", "param c")
_OPTIONAL = ("set REQUIRED", "set CLOSED", "param d", "param s_at")
_RULES = tuple(f"param {name}" for name in RULE_PARAMS)
_FORMS = {
    "set LIMITS": '`set LIMITS := "sites <= 5" ... ;`',
    "set SIZES": '`set SIZES := SITE SIZE ... ;`, with a member "SITE [SIZE]" of F for each',
    "set SUPPLIERS": "`set SUPPLIERS := ... ;` with `param inbound_cost := SUPPLIER SITE 5 ... ;`",
}
_LIKENESS = 0.75  # by difflib: "demnd" and "closd" reach it
_MOST_LISTED = 8


def is_ours(component: str) -> bool:
    """A component is named with its keyword, as in "set F" or "param c"."""
    of_limits = (f"set {name}" for name in ("LIMITS", *COLUMN_SETS.values()))
    return component in (*_NEEDED, *_OPTIONAL, *of_limits)


def name_of(component: str) -> str:
    return component.partition(" ")[2]


def indexes(param: str) -> str:
    """The sets that index a param, a letter each."""
    return INDEXES.get(param) or OPTIONAL_INDEXES[param]


def ignored(declared: Collection[str], ignore: Collection[str]) -> list[str]:
    """What --ignore names, ours or not. Letter case counts, as `set D` is not `param d`."""
    return [each for each in declared if name_of(each) in ignore and each not in _SETS]


def stand_ins(
    declared: list[str], paths: str, opening: float | None, installation: float | None
) -> dict[str, float]:
    """Those of these costs that stand in for param f or s. Refuses a file that lacks any other."""
    if declared and all(each.startswith("namespace ") for each in declared):
        raise InputError(
            f"{paths}: all the data is inside the namespace {listing([*map(name_of, declared)])}, "
            "which is not read. Move the statements of one instance out of their namespace."
        )
    costs = {"f": opening, "s": installation}
    given = {p: to for p, to in costs.items() if to is not None and f"param {p}" not in declared}
    present = {*declared, *(f"param {param}" for param in given)}
    if missing := [component for component in _NEEDED if component not in present]:
        otherwise = f" In place of param f, {REMEDY}."
        raise InputError(
            f"{paths}: this is not a whole instance of this model: it lacks {', '.join(missing)}. "
            f"Found: {listing(declared, most=20)}. Needed: set F (sites), set D (clients), set S "
            "(services), param f (opening costs), param s (installation costs), param g (each "
            "client's service) and param c (costs). Rename them, or add a file with --data."
            f"{otherwise * (missing == ['param f'])}"
        )
    return given


def ask_of_unused(
    declared: list[str],
    read: Collection[str],
    left_out: list[str],
    ignore: Collection[str],
    error: Callable[[str, str], InputError],
) -> list[str]:
    """Returns a note on all that is not used. `read` are the components of rules that were.

    `error` puts a component's place before a message.
    """
    used = {*filter(is_ours, declared), *read}
    unused = [each for each in declared if each not in used]
    if unused and "*" not in ignore:
        one, names = len(unused) == 1, dict.fromkeys(map(name_of, unused))
        flags = [word for name in names for word in ("--ignore", name)]
        finding = f"{_listed(unused)} {'is' if one else 'are'} not part of the model."
        ask(
            str(error(unused[0], finding)),
            answer(
                f"To leave {'it' if one else 'them'} out",
                *(flags if len(names) <= _MOST_LISTED else ("--ignore", "*")),
            ),
            *_renamings(unused[:_MOST_LISTED], used),
            answer("To keep a rule of your own, add it to the Pyomo model and call solve_model"),
        )
    unused += left_out
    return [f"Not used: {_listed(unused)}."] * bool(unused)


def _renamings(unused: list[str], used: Collection[str]) -> Iterator[Answer]:
    absent = [each for each in (*_NEEDED, *_OPTIONAL, *_FORMS, *_RULES) if each not in used]
    spellings = {name_of(each).casefold(): each for each in absent}
    spellings |= {MEANINGS[name]: spellings[name] for name in "fd" if name in spellings}
    for each in unused:
        if each.startswith("namespace "):
            yield answer(f"To use the statements in {each}, move them out of it")
        elif close := get_close_matches(name_of(each).casefold(), spellings, 1, _LIKENESS):
            ours = spellings[close[0]]
            form = f"write it as {_form(name_of(ours))}" if ours in _RULES else "rename it"
            form = f"write it as {_FORMS[ours]}" if ours in _FORMS else form
            yield answer(f"If {each} is meant as {'ours' if each == ours else ours}, {form}")
    if absent and not all(each.startswith("namespace ") for each in unused):
        names = map(name_of, absent)
        shown = (f"{name} ({MEANINGS[name]})" if name in INDEXES else name for name in names)
        yield answer(f"A statement is used if you rename it to one of ours: {', '.join(shown)}")


def _form(param: str) -> str:
    kind = RULE_PARAMS[param].kind
    if choices := RULE_PARAMS[param].choices:
        return f'`param {param} := "{choices[-1]}" ;`, with one of {", ".join(choices)}'
    if param not in RULE_COLUMNS:
        return f"`param {param} := {1 if kind is bool else 5} ;`"
    member = " ".join(MEMBERS[name].upper() for name in indexes(param))
    if kind == Mask:
        return f"`param {param} := {member} 1 ... ;`"
    return f"`param {param} := {member} NUMBER ... ;` or `param {param} default 50 ;`"


def _listed(components: list[str]) -> str:
    more = len(components) - _MOST_LISTED
    return ", ".join(components[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)
