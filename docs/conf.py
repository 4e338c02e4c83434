"""Sphinx's settings for the manual, which `make docs` builds into site/.

The pages are Markdown that also reads well in the repository. The site adds the notebook's outputs,
the docstrings and the help of each command.
"""

import os
import subprocess
import sys

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from typer.main import get_command

from uflsc_pyomo.cli.commands import app as commands

project = html_title = "uflsc-pyomo"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

smartquotes = False  # it would turn the dashes of a flag into one
myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = -1  # the first cell may have to compile the solver

default_role = "literal"  # `name` in a docstring is code, as in Markdown
autodoc_default_options = {"members": True, "inherited-members": "BaseException, Transformation"}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_numpy_docstring = False
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a page that is read from a folder may not fetch others


def setup(app: Sphinx) -> None:
    for language in ("csv", "dat"):
        app.add_lexer(language, TextLexer)
    app.connect("source-read", _add_command_help)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("autodoc-process-docstring", _adapt_docstring, priority=0)  # before Napoleon


def _add_command_help(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference/commands":
        for name in get_command(commands).commands:
            source[0] += f"\n### uflsc {name}\n\n```text\n{_help(name)}```\n"


def _help(command: str) -> str:
    return subprocess.check_output(
        [sys.executable, "-m", "uflsc_pyomo", command, "--help"],
        encoding="utf-8",
        env=os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"},
    )


def _hide_constructor(
    app: Sphinx, kind: str, name: str, what: object, options: object, signature: str, _: str
) -> tuple[str, None] | None:
    """Our objects come from functions, so a user never calls a class."""
    return ("", None) if kind in ("class", "exception") and signature else None


def _adapt_docstring(
    app: Sphinx, kind: str, name: str, what: object, options: object, lines: list[str]
) -> None:
    if kind == "property" and lines:  # Napoleon would take all before a colon for the type
        lines[0] = f": {lines[0]}"
