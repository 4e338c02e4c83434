"""What one plan changes in another, as tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uflsc_pyomo.analysis.network import todays_sizes
from uflsc_pyomo.core import Changes, Plan, Result
from uflsc_pyomo.report import network_wording, wording
from uflsc_pyomo.report.html.tables import MOST_ROWS, HtmlTable

_LEFT_OUT = "(left out)"


@dataclass(frozen=True)
class ChangesView:
    changes: Changes
    sites: HtmlTable
    moves: HtmlTable

    @classmethod
    def against_today(cls, result: Result) -> Self | None:
        """Without what the table of the existing sites has already."""
        if not (result.baseline and (changes := result.changes)):
            return None
        sizes = todays_sizes(result.instance)
        told = {site for site, (old, _) in changes.resizes.items() if sizes.get(site) == old}
        if network_wording.is_against_existing(result):
            told |= {*changes.opens, *changes.closes}
        return cls.of(result.baseline.plan, result, changes, told)

    @classmethod
    def of(cls, before: Plan, result: Result, changes: Changes, told: set[str]) -> Self:
        """That the sites in `told` open, close or change their size is left out."""
        instance, now = result.instance, result.open
        assert now is not None
        rows = [(site, "opens", ", ".join(now[site])) for site in changes.opens]
        entries = {instance.site_names[site]: site for site in np.flatnonzero(before.opened)}
        for site in changes.closes:
            had = np.flatnonzero(before.installed[entries[site]])
            rows.append((site, "closes", ", ".join(instance.services[each] for each in had)))
        for site, (old, new) in changes.resizes.items():
            rows.append((site, f"from {old} to {new}", ", ".join(now[site])))
        rows = [row for row in rows if row[0] not in told]
        for verb, by_site in (("installs", changes.installs), ("removes", changes.removes)):
            rows += [(site, verb, ", ".join(each)) for site, each in by_site.items()]
        moves = (
            (client, *(_LEFT_OUT if site is None else site for site in sites))
            for client, *sites in wording.moves(changes)
        )
        return cls(
            changes,
            HtmlTable.of(("Site", "Change", "Services"), rows),
            HtmlTable.of(("Client", "From", "To"), moves, len(changes.moves), MOST_ROWS),
        )
