"""A rule's declaration is all that the readers and writers need."""

from pathlib import Path

from tests.rules.new_rule import pass_with_rule


def test_a_new_file_in_rules_is_read_and_written(tmp_path):
    rule, checks = (Path(__file__).with_name(name) for name in ("staffing.py", "checks.py"))
    pass_with_rule(tmp_path, rule.read_text(), checks.read_text())
