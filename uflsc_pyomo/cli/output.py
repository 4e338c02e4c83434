"""Where an answer goes, and the exit code that goes with it."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import count
from pathlib import Path
from typing import Any, NoReturn

import typer

from uflsc_pyomo.api.saving import PAGE_ENDINGS, check_format, save
from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.results.json import as_json
from uflsc_pyomo.formats.writing import ask_to_overwrite, check_target, is_replaceable
from uflsc_pyomo.report import live
from uflsc_pyomo.report.wording import marked, printable
from uflsc_pyomo.runtime import Clock, InputError, asking

ANSWERED, NO_PLAN, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def print_error(message: str) -> None:
    print(f"Error: {printable(message)}", file=sys.stderr)


class Output:
    """The terminal and files that get an answer. Made first: a wrong path costs no waiting."""

    def __init__(
        self,
        kind: type,
        inputs: Iterable[Path],
        clock: Clock,
        json: bool = False,
        out: Sequence[Path] = (),
        report: Path | None = None,
        quiet: bool = False,
        verbose: bool = False,
        overwrite: bool = False,
    ) -> None:
        self.kind, self.clock, self.overwrite = kind, clock, overwrite
        self.json, self.quiet, self.verbose = json, quiet, verbose
        self.files = [*out, report] if report else list(out)
        if quiet and verbose:
            raise InputError("--quiet and --verbose ask for opposite things. Give one.")
        for path in self.files:
            check_target(path, inputs)
            if path is report and path.suffix.lower() not in PAGE_ENDINGS:
                raise InputError(f"{path}: a report is a web page. End its name in .html.")
            check_format(path, kind)

    def spare_users_files(self) -> None:
        with asking():
            for path in filter(self._is_users, self.files):
                ask_to_overwrite(path)

    def _is_users(self, path: Path) -> bool:
        return not (self.overwrite or is_replaceable(path))

    def check_against(self, instance: Instance) -> None:
        """Refuse a file that cannot hold an answer for this instance, or that it came from."""
        for path in self.files:
            check_format(path, self.kind, instance)
            try:
                check_target(path, instance.sources)
            except InputError as error:  # which a batch would take for one run's, and go on
                print_error(str(error))
                raise typer.Exit(BAD_INPUT) from None

    @contextmanager
    def working(self) -> Iterator[None]:
        """Shows the progress, and keeps what a plug-in prints out of the answer."""
        showing = live.shown(self.clock.progress, quiet=self.quiet, verbose=self.verbose)
        with showing, redirect_stdout(sys.stderr):
            yield

    def finish(self, answer: Any, show: Callable[[], None], code: int) -> NoReturn:
        """Neither a closed pipe nor a file that fails may lose the rest of the answer."""
        with self.clock.interrupt.caught():
            try:
                if self.json:
                    for warning in answer.warnings:
                        print(printable(marked(warning)), file=sys.stderr)
                    sys.stdout.write(as_json(answer.to_dict()))
                else:
                    show()
                sys.stdout.flush()
            finally:
                saved = [self._save(answer, path) for path in self.files]
        code = code if all(saved) else BAD_INPUT
        raise typer.Exit(INTERRUPTED if self.clock.interrupt.pressed else code)

    def _save(self, answer: Any, path: Path) -> bool:
        try:
            if self._is_users(path):
                names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
                save(answer, other := next(name for name in names if not os.path.lexists(name)))
                raise InputError(f"{path} was changed during the run, and is kept. See {other}.")
            notes = save(answer, path)
        except InputError as error:
            print_error(str(error))
            return False
        announce = sys.stderr.isatty() and not self.quiet
        for note in notes or [f"Wrote {path}."] * announce:
            print(printable(note), file=sys.stderr)
        return True
