"""From the keywords of a public function to the settings of its run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uflsc_pyomo.core.instance import Instance, checked_instance
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.formats.adjusting import adjusted_by
from uflsc_pyomo.report.live import shown
from uflsc_pyomo.rules.objective import OtherObjective
from uflsc_pyomo.runtime import Clock, InputError, asking
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.config import Config, ConfigSource, load_config


@contextmanager
def running(
    *instances: Instance, config: ConfigSource = None, verbose: bool | None = None, **keywords: Any
) -> Iterator[tuple[Config, Clock]]:
    """The settings and the clock of a run on these instances.

    A valid setting that has no bearing on the function, such as `trials` for `relax`, is let pass:
    one dict serves them all.
    """
    settings = load_config(config, **keywords)
    for instance in instances:
        require_limits(checked_instance(instance), settings)
    clock = Clock(settings.time_limit)
    with clock.interrupt.caught(), shown(clock.progress, quiet=True, verbose=bool(verbose)):
        yield settings, clock


def with_objective(instance: Instance, settings: Config, objective: str | None = None) -> Instance:
    """With that of the keyword; or else with the config's, unless `read` was given one."""
    pricing = checked_instance(instance).pricing
    reading = pricing and pricing.reading
    if objective is None and not (reading and reading.options.objective):
        objective = settings.input.objective
    if objective is None:
        return instance
    with asking():
        instance = adjusted_by(OtherObjective, instance, InputOptions(objective=objective))
    if pricing and reading:
        return instance.changed(pricing=pricing.read_with(objective=objective))
    return instance


def require_limits(instance: Instance, settings: Config) -> None:
    """Those of the config take effect in `read`. One that was not given there must not be lost."""
    for limit in limits_of(settings.input.limits):
        if not any(own.overrules(limit) for own in limits_of(instance.limits)):
            raise InputError(
                f"The config has the limit {limit!r}, but the instance does not. Give the config "
                "to uflsc.read() too, or take the limit out of it."
            )
