"""Runs the examples of the README and the docs, page by page, in a copy of data/ and models/.

A `python` block is executed, a `toml` block is loaded as a config, and the `uflsc` and `pyomo`
lines of an `sh` block must exit with 0, unless they say `# exits with 1` or 2. A block
that begins with `# file: NAME` is written to that file instead. Each line of an `output` block must
be part of what the examples have printed since the last such block, spaces aside; `...` marks
what is left out.
"""

import importlib.util
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import textwrap
import tomllib
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import uflsc_pyomo
from tests.instances import ROOT
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.settings.config import load_config

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^([ \t]*)```(\w*)[^\n]*\n(.*?)^\1```", re.M | re.S)
FILE = re.compile(r"# file: (\S+)")
SOLVER = re.compile(r"""solver["']?[ =:]+["']?(glpk|cbc|scip)\b""")


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    printed = io.StringIO()
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        if file := FILE.match(code):
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python":
            padding = "\n" * text.count("\n", 0, block.start(3))  # so tracebacks show the line
            with redirect_stdout(printed):
                exec(compile(padding + code, name, "exec"), namespace)
        elif language == "toml":
            load_config(tomllib.loads(code))
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith(("uflsc ", "pyomo ")):
                    with redirect_stdout(printed), redirect_stderr(printed):
                        run_command(line)
        elif language == "output":
            assert_printed(code, printed.getvalue())
            printed = io.StringIO()


def assert_printed(shown, printed):
    words = " ".join(printed.split())
    for line in shown.replace("...", "\n").splitlines():
        assert " ".join(line.split()) in words, f"{line!r} was not printed:\n{printed}"


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    with ExitStack() as stack:
        if arguments[-2:-1] == [">"]:
            *arguments, _, target = arguments
            output = stack.enter_context(Path(target).open("w", encoding="utf-8"))
            stack.enter_context(redirect_stdout(output))
        code = uflsc(arguments) if program == "uflsc" else pyomo(arguments)
    assert code == int(line.partition("# exits with ")[2] or 0), f"`{line}` exited with {code}"


def uflsc(arguments):
    from uflsc_pyomo.cli import main

    return main(arguments)


def pyomo(arguments):
    """In a process of its own, as in an activated environment: the command changes global state."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        [shutil.which("pyomo", path=path), *arguments],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path},
    )
    print(done.stdout, done.stderr, file=sys.stderr)
    return done.returncode


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    for folder in ("data", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
@pytest.mark.usefixtures("worker")
def test_the_examples_run(page, workplace):
    text = page.read_text("utf-8")
    try:
        run_page(text, str(page))
    except Exception:
        for solver in sorted(set(SOLVER.findall(text))):
            if not is_installed(solver):
                pytest.skip(f"{page.name} has an example for {solver}, which is not installed")
        raise


def is_installed(solver):
    if solver == "scip":
        return bool(importlib.util.find_spec("pyscipopt"))
    program = {"glpk": "glpsol", "cbc": "cbc"}[solver]
    return bool(shutil.which(program) or shutil.which(program, path=sysconfig.get_path("scripts")))


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("```python\n1 / 0\n```", ZeroDivisionError),
        ("- In a list:\n\n  ```toml\n  slover = 'glpk'\n  ```", InputError),
        ("```sh\nuflsc solve \\\n  lost.dat\n```", AssertionError),
        ("```python\nprint(90)\n```\n\n```output\n91\n```", AssertionError),
    ],
)
def test_a_wrong_example_fails(block, error, workplace):
    with pytest.raises(error):
        run_page(block, "page.md")


def test_every_public_name_is_in_the_reference():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    documented = set(re.findall(r"^\.\. auto\w+:: uflsc_pyomo\.(\w+)$", text, re.M))
    assert set(uflsc_pyomo.__all__) - documented == set()


@pytest.mark.parametrize("name", ["README.md", "data/README.md"])
def test_links_into_the_docs_lead_somewhere(name):
    """`make docs` checks the links of the site, of which these two files are no part."""
    page = ROOT / name
    for path, anchor in re.findall(r"\]\(([^):#]+)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings}


def test_the_files_that_the_contributors_page_names_exist():
    page = (DOCS / "contributing.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page)
    homes = (ROOT, ROOT / "uflsc_pyomo")
    missing = {path for path in paths if not any((home / path).exists() for home in homes)}
    assert paths and missing <= {"site/", "build/"}
