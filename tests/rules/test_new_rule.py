"""The rule that docs/contributing.md shows is honoured everywhere, with no other edit."""

import re
from pathlib import Path

from tests.instances import ROOT
from tests.rules.new_rule import pass_with_rule


def test_the_manuals_rule_passes_its_test_and_ours(tmp_path):
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    rule, test = re.findall(r"(?ms)^```py\n(.*?)^```", page)
    pass_with_rule(tmp_path, rule, test + Path(__file__).with_name("checks.py").read_text())
