"""From the keywords of a public function to the settings of its run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uflsc_pyomo.report.live import shown
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings.config import Config, ConfigSource, load_config


@contextmanager
def running(
    config: ConfigSource = None, verbose: bool | None = None, **keywords: Any
) -> Iterator[tuple[Config, Clock]]:
    """The settings and the clock of a run.

    A valid setting that has no bearing on the function, such as `trials` for `relax`, is let pass:
    one dict serves them all.
    """
    settings = load_config(config, **keywords)
    clock = Clock(settings.time_limit)
    with clock.interrupt.caught(), shown(clock.progress, quiet=True, verbose=bool(verbose)):
        yield settings, clock
