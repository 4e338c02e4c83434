"""Where an answer goes, and the exit code that goes with it."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn, Protocol

import typer

from uflsc_pyomo.core.clock import Interrupt
from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.formats.result_json import as_json
from uflsc_pyomo.formats.writing import check_target, write_text
from uflsc_pyomo.report.terminal import printable

ANSWERED, NO_PLAN, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class Answer(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def complain(message: str) -> None:
    print(f"Error: {printable(message)}", file=sys.stderr)


@contextmanager
def notices_shown() -> Iterator[None]:
    """The library only logs; the command shows that on standard error."""
    logger, handler = logging.getLogger("uflsc_pyomo"), logging.StreamHandler(sys.stderr)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class Output:
    """Made before the work starts, so that a wrong path costs no waiting."""

    def __init__(self, inputs: Iterable[Path], json: bool = False, out: Path | None = None) -> None:
        self.json, self.out, self.interrupt = json, out, Interrupt()
        if out is not None:
            check_target(out, inputs)
            if out.suffix.lower() != ".json":
                raise InputError(f"{out}: --out writes JSON. Give a name that ends in .json.")

    @contextmanager
    def working(self) -> Iterator[None]:
        """Ctrl-C ends the work in order, and what a plug-in prints stays out of the answer."""
        with self.interrupt.caught(), redirect_stdout(sys.stderr):
            yield

    def finish(self, answer: Answer, show: Callable[[], None], code: int) -> NoReturn:
        # The file comes first, since a closed pipe must not lose it; a full disk must not lose
        # the printed answer either.
        try:
            if self.out is not None:
                write_text(self.out, as_json(answer.to_dict()))
        finally:
            if self.json:
                sys.stdout.write(as_json(answer.to_dict()))
            else:
                show()
        raise typer.Exit(INTERRUPTED if self.interrupt.pressed else code)
