"""Sites that must open, and sites that must not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Instance, Mask, Problem
from uflsc_pyomo.core.arguments import refuse_both
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.rule import Column, Rule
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

    def apply(self, problem: Problem) -> None:
        problem.fix_sites(opened=self.required, closed=self.closed)

    def remarks(self, instance: Instance) -> Iterator[str]:
        for marked, rule in ((self.required, "open"), (self.closed, "stay closed")):
            if marked.any():
                names = _names(instance, marked)
                yield f"Only plans are considered in which these {rule}: {names}."

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        if not options.require and not options.close:
            return instance
        require = _marked(instance, options.require, "--require")
        close = _marked(instance, options.close, "--close")
        refuse_both(instance.sites, require, close)
        notes = instance.notes
        if (flipped := (require & instance.closed) | (close & instance.required)).any():
            names = _names(instance, flipped)
            notes += (f"The settings overrule the status that the input gives to {names}.",)
        return instance.changed(
            required=(instance.required | require) & ~close,
            closed=(instance.closed | close) & ~require,
            notes=notes,
        )


def _names(instance: Instance, marked: Mask) -> str:
    return listing([instance.sites[site] for site in np.flatnonzero(marked)])


def _marked(instance: Instance, names: tuple[str, ...], flag: str) -> Mask:
    """A text that is no site's name may be a list of names with commas."""
    marked = np.zeros(len(instance.sites), bool)
    for name in names:
        whole = name in instance.sites.positions
        for part in [name] if whole else map(str.strip, name.split(",")):
            marked[instance.sites.position(part, flag)] = True
    return marked
