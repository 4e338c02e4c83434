"""The sites against the scenarios: where each one opens, and as what."""

from collections import defaultdict
from typing import NamedTuple

from uflsc_pyomo.analysis.scenario_figures import ScenarioFigures
from uflsc_pyomo.core.plan_names import size_of


class OpenSite(NamedTuple):
    size: str  # empty if the site has no sizes
    services: tuple[str, ...]
    load: float


class SiteGrid(NamedTuple):
    """It has only the runs that have a plan, and the sites that open in any of them."""

    runs: list[int]  # positions in `ScenarioFigures.runs`
    sites: dict[str, dict[int, OpenSite]]  # by name and run; those that open most often are first

    @classmethod
    def of(cls, figures: ScenarioFigures) -> "SiteGrid":
        plans = {at: metrics for at, metrics in enumerate(figures.metrics) if metrics}
        sites: dict[str, dict[int, OpenSite]] = defaultdict(dict)
        for at, metrics in plans.items():
            instance, installed = metrics.instance, metrics.plan.installed
            for site, load in zip(metrics.sites, metrics.site_demand.tolist(), strict=True):
                services = tuple(instance.services[each] for each in installed[site].nonzero()[0])
                sites[instance.site_names[site]][at] = OpenSite(
                    size_of(instance, site), services, load
                )
        return cls(list(plans), dict(sorted(sites.items(), key=lambda site: -len(site[1]))))

    @property
    def in_some(self) -> list[str]:
        """The sites that open in some of the plans, but not in all."""
        return [site for site, own in self.sites.items() if len(own) < len(self.runs)]
