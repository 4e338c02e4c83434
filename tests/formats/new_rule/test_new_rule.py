"""A rule's declaration is all that the readers and writers need."""

from dataclasses import make_dataclass
from pathlib import Path
from typing import Annotated

import pytest

from tests.rules.new_rule import pass_with_rule
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting


def test_a_new_file_in_rules_is_read_and_written(tmp_path):
    rule, checks = (Path(__file__).with_name(name) for name in ("staffing.py", "checks.py"))
    pass_with_rule(tmp_path, rule.read_text(), checks.read_text())


@pytest.mark.parametrize("note", [Column("sites"), Setting("--region", "The only region.")])
def test_a_field_that_no_file_can_hold_is_refused_where_it_is_declared(note):
    rule = make_dataclass("Regions", [("region", Annotated[str, note])], bases=(Rule,), frozen=True)
    with pytest.raises(TypeError, match="'region'"):
        rule.declared()
