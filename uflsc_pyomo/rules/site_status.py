"""Sites that must open, and sites that must not. Of a site's required sizes, one opens."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from uflsc_pyomo.core import Instance, Mask, Names, Problem
from uflsc_pyomo.core.arguments import refuse_both
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.places import entries_by_name, in_any_size, names_of
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.runtime import listing
from uflsc_pyomo.runtime.setting import Setting

_REQUIRED = Column(
    "sites",
    means="the sites that must open",
    headers="isrequired require mustuse {must,mustbe,muststay,mustremain,keep,stay,force}open "
    "{forced,fixed,always,locked}open mandatory pflicht obligatoire obligatorio "
    "wymagany обязательный",
)
_CLOSED = Column(
    "sites",
    means="the sites to do without",
    headers="{,must,force}close {is,mustbe,muststay,force,forced}closed mustnotopen exclude "
    "excluded forbidden blocked unavailable geschlossen gesperrt ferme cerrado zamkniety закрыт",
)


@dataclass(frozen=True)
class SiteStatus(Rule):
    required: Annotated[Mask, _REQUIRED, FieldSpec("required sites", always=True)]
    closed: Annotated[Mask, _CLOSED, FieldSpec("closed sites", always=True)]
    require: Annotated[
        Iterable[str | int],
        Setting(
            "--require",
            "Sites that must open. Commas may separate their names.",
            metavar="SITE",
            stored=False,
        ),
    ]
    close: Annotated[
        Iterable[str | int],
        Setting(
            "--close",
            "Sites that must not open. Commas may separate their names.",
            metavar="SITE",
            stored=False,
        ),
    ]

    @classmethod
    def of(cls, instance: Instance) -> Self | None:
        if (rule := super().of(instance)) is not None:
            vars(rule)["_places"] = instance.site_numbers, instance.site_names
        return rule

    def apply(self, problem: Problem) -> None:
        place, names = vars(self)["_places"]
        counts = np.bincount(place, self.required)
        other_sizes = (counts > 0)[place] & ~self.required
        has_choice = self.required & (counts > 1)[place]
        problem.fix_sites(opened=self.required & ~has_choice, closed=self.closed | other_sizes)
        if labels := list(dict.fromkeys(names[at] for at in np.flatnonzero(has_choice))):
            sizes = Terms.of(has_choice.astype(float), (counts > 1).cumsum()[place] - 1)
            problem.add_rows(self.name(), len(labels), low=1, y=sizes, labels=labels)

    def remarks(self, instance: Instance) -> Iterator[str]:
        for marked, rule in ((self.required, "open"), (self.closed, "stay closed")):
            if marked.any():
                names = listing(names_of(instance, marked))
                yield f"Only plans are considered in which these {rule}: {names}."

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        if not options.require and not options.close:
            return instance
        require = _marked(instance, options.require, "--require")
        close = _marked(instance, options.close, "--close")
        # The sizes of a required site that are closed stay so, as long as another is left.
        for shut in (close, instance.closed):
            require &= ~(shut & in_any_size(instance, require & ~shut))
        refuse_both(instance.sites, require, close)
        notes = instance.notes
        kept = instance.required & ~close & ~in_any_size(instance, require)
        required = kept | require
        dropped = instance.required & ~in_any_size(instance, instance.required & required)
        if (flipped := (require & instance.closed) | dropped).any():
            names = listing(names_of(instance, flipped))
            notes += (f"The settings overrule the status that the input gives to {names}.",)
        return instance.changed(
            required=required,
            closed=(instance.closed | close) & ~require,
            notes=notes,
        )


def _marked(instance: Instance, names: tuple[str, ...], flag: str) -> Mask:
    """A text that is no site's name may be a list of names with commas."""
    marked, entries = np.zeros(len(instance.sites), bool), entries_by_name(instance)
    for name in names:
        for part in [name] if name in entries else map(str.strip, name.split(",")):
            if part not in entries:
                Names(entries, "site").position(part, flag)  # which raises, with the nearest name
            marked[entries[part]] = True
    return marked
