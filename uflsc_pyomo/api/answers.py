"""The answers as users get them: those of `core`, with the methods that need higher layers."""

from dataclasses import dataclass, field, fields
from html import escape
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from uflsc_pyomo import core
from uflsc_pyomo.core import Instance, explanation, scenarios, sweep
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.rules import RuledInstance
from uflsc_pyomo.search.repaired import repaired


@dataclass(frozen=True, eq=False, repr=False)
class Plan(core.Plan):
    __doc__ = core.Plan.__doc__

    @classmethod
    def from_installed(
        cls, instance: Instance, installed: ArrayLike, opened: ArrayLike | None = None
    ) -> Self:
        """Send each client to the nearest site with its service, repairing where there is none.

        A repair installs the service at the client's cheapest allowed site. A service is left out
        where it is not available. A client is left out if it may be, and that is cheaper than its
        nearest site and than a repair. If too few sites are open, those that add least are opened.
        If too many are, those that are missed least are closed. Where that would strand a client,
        the plan keeps too many sites, and `cost` refuses it.

        A site that would be overloaded keeps the clients that would lose most elsewhere. For the
        others, services are installed and sites are opened as needed. If that heuristic finds no
        way, the plan stays overloaded, and `cost` refuses it.

        Args:
            instance: The problem.
            installed: A truth value for each site and service.
            opened: A truth value for each site: further sites to open, besides those that have
                a service or are required.

        Returns:
            The plan, with its count of `repairs`.

        Raises:
            PlanError: An array has the wrong shape or holds no truth values, or there is a client
                that no site may serve.
        """
        plan = repaired(instance.problem, installed, opened)
        return cls(**{each.name: getattr(plan, each.name) for each in fields(plan)})


@dataclass(frozen=True, repr=False)
class Plot:
    """Shows itself as the last value of a cell. The frame keeps it apart from the notebook."""

    page: str

    def __repr__(self) -> str:
        return "<Plot: a notebook shows it; elsewhere, use uflsc.write(result, 'plan.html')>"

    def _repr_html_(self) -> str:
        return (
            '<iframe title="The plan" sandbox="allow-scripts" '
            f'style="width:100%;height:680px;border:0" srcdoc="{escape(self.page)}"></iframe>'
        )


class _Displayed:
    """An answer that a notebook shows. The report is imported only then."""

    def _repr_html_(self) -> str:
        from uflsc_pyomo.report.notebook import html_of

        return html_of(self)


@dataclass(frozen=True, eq=False, repr=False)
class Result(core.Result, _Displayed):
    __doc__ = core.Result.__doc__
    if TYPE_CHECKING:
        instance: constructors.Instance = field(kw_only=True)
        plan: Plan | None = field(default=None, kw_only=True)

    def plot(self) -> Plot:
        """The map, for a notebook to show; without coordinates, the grid of sites by services.

        Raises InputError if there is neither a plan nor coordinates.
        """
        from uflsc_pyomo.report.notebook import plot_page

        return Plot(plot_page(self))


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation(core.Relaxation, _Displayed):
    """What `relax` returns. `uflsc.Relaxation` is its base, since a rounding is given that."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(core.Comparison, _Displayed):
    __doc__ = core.Comparison.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(sweep.Sweep, _Displayed):
    __doc__ = sweep.Sweep.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(scenarios.Scenarios, _Displayed):
    __doc__ = scenarios.Scenarios.__doc__


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(explanation.Explanation, _Displayed):
    __doc__ = explanation.Explanation.__doc__
    if TYPE_CHECKING:
        result: Result = field(kw_only=True)


_PUBLIC: dict[type, type] = {
    RuledInstance: constructors.Instance,
    **{each.__mro__[1]: each for each in (Plan, Result, Relaxation, Comparison, Sweep, Scenarios)},
    explanation.Explanation: Explanation,
    explanation.Reversal: explanation.Reversal,
    **{each: each for each in (core.ComparisonEntry, core.Baseline)},
    **{each: each for each in (sweep.SweepRun, scenarios.ScenarioRun)},
}
_HOLDERS = {tuple, dict, *_PUBLIC}


def public(answer: Any) -> Any:
    """The same answer, with each of its parts in the class that users know."""
    made: dict[int, Any] = {}  # so that what was shared stays so

    def converted(part: Any) -> Any:
        if type(part) is tuple:
            return tuple(map(converted, part)) if part and type(part[0]) in _PUBLIC else part
        if type(part) is dict and type(next(iter(part.values()), None)) in _PUBLIC:
            return {key: converted(value) for key, value in part.items()}
        if type(part) in _PUBLIC and id(part) not in made:
            twin: Any = object.__new__(_PUBLIC[type(part)])  # it was checked already
            made[id(part)] = twin
            vars(twin).update(
                (name, converted(value) if type(value) in _HOLDERS else value)
                for name, value in vars(part).items()
            )
        return made.get(id(part), part)

    return converted(answer)
