"""What is shown on standard error while a run goes on."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from uflsc_pyomo.core import relative_gap
from uflsc_pyomo.report.wording import amount, percent, printable
from uflsc_pyomo.runtime.progress import Progress


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)  # looked up now: the live line replaces it


@contextmanager
def shown(progress: Progress, *, quiet: bool, verbose: bool) -> Iterator[None]:
    """Notices and, on a terminal, one live line; or nothing; or the solver's log instead."""
    with ExitStack() as stack:
        if verbose or not quiet:
            stack.enter_context(_logging(logging.DEBUG if verbose else logging.INFO))
        if not verbose and not quiet and sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live
            from rich.text import Text

            def line() -> Text:
                return Text(status_line(progress), no_wrap=True, overflow="ellipsis")

            console = Console(file=sys.stderr)
            stack.enter_context(Live(get_renderable=line, console=console, transient=True))
        yield


def status_line(progress: Progress) -> str:
    parts = [printable(part) for part in (progress.title, progress.stage) if part] or ["starting"]
    cost, bound = progress.cost, progress.bound
    if progress.deadline < math.inf and progress.stage:
        parts.append(f"{max(0, progress.deadline - time.monotonic()):.0f} s left")
    if text := progress.objective_text:
        value, least = progress.objective
        parts.append(text(value, least))
        if value > least:  # until then the search may go by other costs
            return " | ".join(filter(None, parts))
    if cost < math.inf:
        parts.append(f"{'cost' if text else 'best'} {amount(cost)}")
    if bound > -math.inf:
        parts.append(f"bound {amount(bound)}")
    if math.isfinite(cost - bound):
        parts.append(f"gap {percent(relative_gap(cost, bound))}")
    return " | ".join(parts)


@contextmanager
def _logging(level: int) -> Iterator[None]:
    logger, handler = logging.getLogger("uflsc_pyomo"), _ToStandardError()
    before = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(level)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]
