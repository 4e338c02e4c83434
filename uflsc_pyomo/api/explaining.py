"""`explain`: the best plan, each site decided the other way, and the loss of each open one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from uflsc_pyomo.api import answers
from uflsc_pyomo.api.given_plans import PlanSource
from uflsc_pyomo.api.keywords import running, with_objective
from uflsc_pyomo.api.solving import FIRST_SHARE, in_place_of, run_solve
from uflsc_pyomo.core import Instance, Names
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.core.objective import ObjectiveName
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.runtime.setting import texts
from uflsc_pyomo.search.related import sharing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.solving import ROUNDING, SOLVING, SolveSettings

_LOSSES_SHARE = 0.1  # of the time that the solve leaves, for a first try, which is mostly enough
_AGAIN = 3  # times what that took are kept for a second one


@with_keywords([each for key, each in SOLVING.items() if key not in ("method", *ROUNDING)])
def explain(
    instance: Instance,
    sites: str | Iterable[str] | None = None,
    *,
    baseline: PlanSource | None = None,
    objective: ObjectiveName | None = None,
    **settings: Unpack[SolveSettings],
) -> answers.Explanation:
    """Find the best plan, what it costs to decide each site the other way, and to lose each.

    Args:
        instance: The problem.
        sites: The names of the sites to ask about, if not all. For these, the other plan is given
            in full.
        baseline: Today's plan, in any form that `check` takes, to compare the best plan with.
        objective: What to minimise, if not what the instance says: "cost", "longest-trip", "sites"
            or "uncovered". The cost then breaks ties.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        The best plan, and an answer for each site. One time limit covers them all. That limit and
        Ctrl-C leave bounds where an answer is not proved.

    Raises:
        InputError: There is no such site, or a keyword, the config or the baseline is wrong.
        SolverError: The solver is missing, or broke.
    """
    if settings.get("method") == "round":
        raise InputError("explain cannot round, since it needs the best plans. Leave out `method`.")
    with running(instance, **settings) as (config, clock):
        instance = with_objective(instance, config, objective)
        return answers.public(run_explain(instance, sites, baseline, config, clock))


def run_explain(
    instance: Instance,
    sites: str | Iterable[str] | None,
    today: PlanSource | None,
    config: Config,
    clock: Clock,
) -> Explanation:
    """What `explain` and the command share."""
    from uflsc_pyomo.analysis.kept import is_settled, losses
    from uflsc_pyomo.solvers.reversals import reversals

    names = None if sites is None else _known(instance, texts(sites))
    config = replace(config, method="exact")
    with clock.interrupt.caught(), sharing(anchored=True):
        first = run_solve(instance, today, config, clock.part(FIRST_SHARE))
        if first.plan is None:
            return Explanation(result=first, stopped_by=first.stopped_by)
        clock.progress.follow(None)
        with clock.stage("losses"):
            lost = losses(first, names, config, clock.part(_LOSSES_SHARE))
        doubtful = [site for site, loss in lost.items() if not is_settled(loss, config)]
        rest = clock.part(1)
        if doubtful or first.status != "optimal":  # the losses may be needed again
            rest.shorten(max(rest.limit - _AGAIN * clock.stages["losses"], rest.limit / 2))
        best, others = reversals(first, names, config, rest)
        is_late = rest.expired
        with clock.stage("losses"):
            if best.plan is not first.plan:
                lost = losses(best, names, config, clock)
            elif doubtful and clock.remaining > clock.stages["losses"]:
                again = losses(best, doubtful, config, clock)
                lost |= {site: loss for site, loss in again.items() if loss.cost}
    statuses = {each.status for each in others.values()} | {each.status for each in lost.values()}
    stopped_by = best.stopped_by
    is_cut_short = not (statuses <= {"optimal", "infeasible"} or is_sampled(instance.notes))
    if clock.interrupt.pressed or (is_cut_short and stopped_by == "done"):
        stopped_by = "gap" if config.gap and not (is_late or clock.expired) else clock.reason
    result = in_place_of(first, best, config, clock)
    return Explanation(
        result=result, sites=others, losses=lost, stopped_by=stopped_by, in_full=bool(names)
    )


def _known(instance: Instance, given: Iterable[str]) -> list[str]:
    """Each once. As for --close, a text that is no site's name may be a list with commas."""
    known = Names(dict.fromkeys(instance.site_names), "site")
    lists = ([text] if text in known.positions else text.split(",") for text in given)
    names = (name if name in known.positions else name.strip() for own in lists for name in own)
    return [known[known.position(name, "--site")] for name in dict.fromkeys(names)]
