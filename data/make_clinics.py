"""Writes the folder clinics: the towns of a region, and the care that they need. All is made up.

Run it from anywhere: python data/make_clinics.py
"""

import csv
from pathlib import Path

Table = list[tuple[object, ...]]

TOWNS = {  # x and y in km, and thousands of people
    "Ashby": (22, 30, 96),
    "Brook": (34, 22, 31),
    "Carrow": (10, 16, 22),
    "Dunmere": (14, 46, 18),
    "Elmstead": (36, 40, 27),
    "Farley": (58, 18, 54),
    "Gorse": (70, 8, 14),
    "Holt": (48, 8, 12),
    "Inwood": (54, 34, 16),
    "Kelby": (80, 26, 21),
    "Larch": (92, 16, 9),
    "Marsh": (94, 40, 11),
    "Norley": (72, 56, 19),
    "Oakham": (84, 64, 7),
    "Pinefold": (58, 66, 8),
    "Quarry": (46, 56, 10),
    "Redwell": (26, 68, 17),
    "Stow": (12, 74, 6),
    "Thorn": (34, 80, 5),
    "High Fell": (66, 108, 2),
}
CLINICS = ("Ashby", "Brook", "Elmstead", "Farley", "Inwood", "Kelby", "Norley", "Quarry", "Redwell")
OPENING_COST = 60_000
REMOTE = {"High Fell": 60}  # how far its people may have to go
SERVICES: Table = [
    (
        "service",
        "installation_cost",
        "min_throughput",
        "capacity",
        "max_distance",
        "cost_per_distance",
    ),
    ("maternity", 40_000, 500, 2_000, 45, 12),
    ("outpatients", 20_000, None, None, 30, 0.4),
]
NEEDS = 11, 300  # births and visits in a year, for a thousand people


def tables() -> dict[str, Table]:
    sites: Table = [("site", "opening_cost", "x", "y")]
    sites += [(town, OPENING_COST, *TOWNS[town][:2]) for town in CLINICS]
    clients: Table = [("client", "maternity", "outpatients", "max_distance", "x", "y")]
    for town, (x, y, people) in TOWNS.items():
        clients.append((town, *(need * people for need in NEEDS), REMOTE.get(town), x, y))
    return {"sites": sites, "clients": clients, "services": SERVICES}


if __name__ == "__main__":
    (folder := Path(__file__).with_name("clinics")).mkdir(exist_ok=True)
    for name, table in tables().items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)
