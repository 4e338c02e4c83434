"""Cases by name: generated (`plane-50x200x4`), public (`capa`), or with services (`capa+4`)."""

import re
from pathlib import Path

import uflsc_pyomo as uflsc
from uflsc_pyomo import Instance

GENERATED = re.compile(r"([a-z]+)-(\d+)x(\d+)x(\d+)")


def load(name: str, public: Path | None = None) -> Instance:
    if sized := GENERATED.fullmatch(name):
        m, n, k = map(int, sized.groups()[1:])
        return uflsc.generate(sized[1], sites=m, clients=n, services=k)
    assert public is not None
    stem, _, services = name.partition("+")
    path = public / "ufl" / stem
    plain = uflsc.read(path if path.is_file() else path.with_name(f"{stem}.txt"))
    return uflsc.generate("services", base=plain, services=int(services)) if services else plain
