"""Takes the input's own scenarios along when it is converted."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.formats.reading import read_instance
from uflsc_pyomo.formats.scenarios.applying import Scenario, changed_by
from uflsc_pyomo.formats.scenarios.table import read_scenarios
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.settings import InputOptions


def keeps_scenarios(instance: Instance, ending: str, write: Callable[[Path], object]) -> bool:
    """Whether each would pose the same problem in the copy. Only a trial shows that.

    A change may go by what a writer does not keep, such as the input's own header for a field.
    """
    with TemporaryDirectory() as scratch, suppress(InputError):
        write(trial := Path(scratch, f"instance{ending}"))
        return _problems(instance) == _problems(read_instance(trial, (), InputOptions()))
    return False


def _problems(instance: Instance) -> list[object]:
    scenarios = Scenario("base"), *read_scenarios(None, instance)
    return [problem_content(changed_by(instance, each)) for each in scenarios]
