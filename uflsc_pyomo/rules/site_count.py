"""How many sites open."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.runtime.limits import site_range
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class NumberOfSites(Rule):
    exactly: Annotated[
        int,
        Setting(
            "--open-sites",
            "Open exactly so many sites, the required ones included.",
            replaces=("min_sites", "max_sites"),
            stored=False,
        ),
    ]
    fewest: Annotated[
        int | None,
        Setting(
            "--min-sites",
            "Open at least so many sites. A site may open with no service.",
            label="Fewest sites",
            replaces=("open_sites",),
        ),
        FieldSpec("fewest sites"),
    ]
    most: Annotated[
        int | None,
        Setting(
            "--max-sites",
            "Open at most so many sites, the required ones included.",
            label="Most sites",
            replaces=("open_sites",),
        ),
        FieldSpec("most sites"),
    ]

    def apply(self, problem: Problem) -> None:
        problem.add_row(self.name(), y=1, low=self.fewest, high=self.most)

    def remarks(self, instance: Instance) -> Iterator[str]:
        if self.fewest or self.most is not None:
            yield f"Only plans with {in_words(self.fewest, self.most)} are considered."

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        """A limit of the input's own stays, unless a setting replaces or contradicts it."""
        own = instance.min_sites, instance.max_sites
        fewest = own[0] if options.min_sites is None else options.min_sites
        most = own[1] if options.max_sites is None else options.max_sites
        if fewest is not None and most is not None and fewest > most:
            fewest, most = options.min_sites, options.max_sites
        notes = instance.notes
        if any(before not in (None, now) for before, now in zip(own, (fewest, most), strict=True)):
            notes += (f"The settings overrule the input, which asks for {in_words(*own)}.",)
        return instance.changed(min_sites=fewest, max_sites=most, notes=notes)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> None:
        counts = (keywords.pop(key, None) for key in ("open_sites", "min_sites", "max_sites"))
        keywords["min_sites"], keywords["max_sites"] = site_range(*counts)

    @classmethod
    def taken_back(cls, instance: Instance, settings: dict[str, Any]) -> Instance:
        if settings.get("min_sites") == settings.get("max_sites") is not None:
            settings["open_sites"] = settings["min_sites"]
        return instance
