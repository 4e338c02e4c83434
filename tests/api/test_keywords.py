"""Keywords, flags and config keys are in step, and `help()` and mypy know the keywords."""

import inspect
import re
from dataclasses import fields

import pytest
import typer

import uflsc_pyomo as uflsc
from tests.command import TINY
from tests.instances import tiny
from uflsc_pyomo.cli.commands import app
from uflsc_pyomo.settings.config import KEYWORDS, ROUNDING_KEYS, Config, load_config
from uflsc_pyomo.settings.input_options import INPUT

FUNCTIONS = [getattr(uflsc, name) for name in uflsc.__all__ if name.islower()]
CLASSES = [getattr(uflsc, name) for name in uflsc.__all__ if not name.islower()]
FIRST_ARGUMENT = {
    uflsc.solve: tiny,
    uflsc.relax: tiny,
    uflsc.compare: tiny,
    uflsc.solve_model: lambda: uflsc.abstract_model().create_instance(str(TINY)),
    uflsc.read: lambda: TINY,
}
SETTINGS = [
    (function, name)
    for function in FIRST_ARGUMENT
    for name in inspect.signature(function).parameters
    if name in (*KEYWORDS, *INPUT) and (function is uflsc.read or name != "objective")
]


def keywords(function):
    return set(list(inspect.signature(function).parameters)[1:])


def flags(command):
    options = typer.main.get_command(app).commands[command].params
    return {option.name for option in options if option.param_type_name == "option"}


@pytest.mark.parametrize("command", ["solve", "relax", "compare", "sweep", "explain"])
def test_a_command_has_a_flag_for_each_keyword_of_its_function_and_of_read(command):
    python = keywords(getattr(uflsc, command)) | keywords(uflsc.read)
    assert python - flags(command) == {"solver_options"}  # a table, which only the config holds
    of_output = {"json", "out", "report", "overwrite", "quiet"}
    assert flags(command) - python <= {*of_output, "site"}  # --sites is the table


def test_the_other_commands_are_in_step_too():
    reading = keywords(uflsc.read) | {"quiet"}
    assert flags("convert") - {"overwrite"} == flags("check") - {"json"} == reading
    assert flags("generate") - {"out", "overwrite"} == keywords(uflsc.generate)


def test_each_setting_is_a_keyword():
    assert keywords(uflsc.sweep) >= {"vary", "baseline", *KEYWORDS}
    assert keywords(uflsc.read) - {"data", "config"} == set(INPUT)
    own = {"baseline", "objective", "alternatives", "config", "verbose"}
    assert keywords(uflsc.solve) - own == set(KEYWORDS)
    stored = {field.name for field in fields(Config)} - {"input", "rounding_options", "origin"}
    assert stored ^ set(KEYWORDS) == {"solver", "relaxation_solver", "exact_solver"}


@pytest.mark.parametrize(("function", "name"), SETTINGS)
def test_a_keyword_reaches_the_settings_as_its_config_key_does(function, name, monkeypatch):
    value = {
        **dict.fromkeys(["gamma", "max_distance", "cost_per_distance"], 1.25),
        **dict.fromkeys(["time_limit", "trials", "seed", "opening_cost", "installation_cost"], 7),
        **dict.fromkeys(["open_sites", "min_sites", "max_sites", "unserved_cost", "capacity"], 3),
        "solver_options": {"cbc": {"threads": 1}},
        "sheet": {"sites": "a"},
        "column": {"sites.site": "a"},
        "method": "round",
        "objective": "sites",
        "formulation": "full",
        "gap": 0.5,
        **dict.fromkeys(["polish", "capacities", "split"], True),
        "distance_from": "costs",
        "travel": "minutes",
        "accept": "units",
        "scale": {"sites.capacity": 2},
        "encoding": "cp1250",
        "decimal": ",",
        "layout": "holmberg",
        "limits": "sites <= 2",
    }.get(name) or {bool: True, int: 3, float: 3}.get(getattr(INPUT.get(name), "kind", 0), "other")
    in_table = name in ROUNDING_KEYS and name not in ("seed", "polish")
    from_file = load_config({"rounding": {name: value}} if in_table else {name: value})
    assert from_file != Config()

    class ReachedError(Exception):
        pass

    def stop(config):
        checked(config)
        if config == from_file:
            raise ReachedError

    argument, checked = FIRST_ARGUMENT[function](), Config.__post_init__
    monkeypatch.setattr(Config, "__post_init__", stop)
    with pytest.raises(ReachedError):
        function(argument, **{name: value})


@pytest.mark.parametrize("name", INPUT)
def test_each_keyword_of_read_refuses_nonsense(name):
    """A setting reaches the instance after that was checked, so it needs a check of its own."""
    with pytest.raises(uflsc.InputError):
        uflsc.read(TINY, **{name: -1.5})


@pytest.mark.parametrize("function", FIRST_ARGUMENT)
def test_a_misspelt_keyword_gets_the_nearest_right_one(function):
    right = "max_distance" if function is uflsc.read else "time_limit"
    wrong = right.replace("_", "")
    with pytest.raises(uflsc.InputError) as refusal:
        function(FIRST_ARGUMENT[function](), **{wrong: 3})
    assert str(refusal.value) == f"Unknown keyword {wrong!r}. Did you mean {right!r}?"


def test_a_missing_argument_is_named_before_an_unknown_keyword():
    with pytest.raises(TypeError, match="'instance'"):
        uflsc.solve(instances=tiny())


def test_a_keyword_of_read_is_sent_there():
    with pytest.raises(uflsc.InputError, match=r"'max_distance'.*uflsc\.read"):
        uflsc.solve(tiny(), max_distance=3)


def test_a_setting_that_has_no_bearing_is_checked_and_let_pass():
    assert uflsc.relax(tiny(), method="round", trials=3).value == 192
    with pytest.raises(uflsc.InputError, match="The setting trials is 0"):
        uflsc.relax(tiny(), trials=0)


@pytest.mark.parametrize(
    "function", [*FUNCTIONS, uflsc.Instance.from_arrays, uflsc.Instance.from_dicts]
)
def test_each_parameter_has_a_type_and_a_description(function):
    parameters = inspect.signature(function).parameters.values()
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters)
    assert all(each.annotation is not each.empty for each in parameters)
    arguments, returns, _ = inspect.getdoc(function).partition("Args:")[2].partition("Returns:")
    assert re.findall(r"(?m)^    (\w+): ", arguments) == [each.name for each in parameters]
    assert returns


@pytest.mark.parametrize("kind", CLASSES)
def test_each_member_of_a_public_class_is_described(kind):
    for name in getattr(kind, "__dataclass_fields__", {}):
        assert name.startswith("_") or f"\n    {name}: " in inspect.getdoc(kind)
    own = [name for name in dir(kind) if not name.startswith("_") and name not in dir(Exception)]
    members = [name for name in own if name not in getattr(kind, "__dataclass_fields__", ())]
    assert kind.__doc__
    assert [name for name in members if not getattr(kind, name).__doc__] == []
    for method in filter(callable, (getattr(kind, name) for name in members)):
        if set(inspect.signature(method).parameters) - {"self"}:
            assert "Args:" in method.__doc__ and "Returns:" in method.__doc__, method
