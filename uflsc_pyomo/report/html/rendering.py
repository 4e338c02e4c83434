"""Fills the templates. Everything is escaped unless a template says otherwise."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from uflsc_pyomo.report import network_wording, objective_wording, wording
from uflsc_pyomo.runtime import counted

_PACKAGE = "uflsc_pyomo.report.html"
_SCRIPTS = ("tables.js", "map_data.js", "map_drawing.js", "map_details.js", "map.js", "sweep.js")


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    environment.globals.update(
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        style=_asset("report.css"),
        wording=wording,
        network_wording=network_wording,
        objective_wording=objective_wording,
        counted=counted,
    )
    return environment


def _asset(name: str) -> str:
    return (files(_PACKAGE) / "assets" / name).read_text(encoding="utf-8")
