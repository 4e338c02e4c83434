"""Writes network.xlsx: 100 sites in nine regions, and 2,000 clients. All of it is made up.

Run it from anywhere: python data/make_network.py
"""

from pathlib import Path

import numpy as np
import xlsxwriter

SITES, CLIENTS, TOWNS, SEED = 100, 2000, 60, 1
SIDE = 900  # of the square country
SERVICES = {"repair": 9000, "rental": 6000, "testing": 12000}  # with their installation costs
REGIONS = (
    ("Southwest", "South", "Southeast"),
    ("West", "Centre", "East"),
    ("Northwest", "North", "Northeast"),
)


def sheets() -> dict[str, list[tuple[object, ...]]]:
    random = np.random.default_rng(SEED)
    towns = random.uniform(0, SIDE, (TOWNS, 2))

    def places(count: int) -> list[list[int]]:
        near = towns[random.integers(TOWNS, size=count)] + random.normal(0, 30, (count, 2))
        return near.clip(0, SIDE - 1).astype(int).tolist()

    sites: list[tuple[object, ...]] = [("site", "opening_cost", "x", "y", "region")]
    for number, (x, y) in enumerate(places(SITES), 1):
        region = REGIONS[3 * y // SIDE][3 * x // SIDE]
        sites.append((f"depot {number}", 1000 * int(random.integers(40, 90)), x, y, region))
    clients: list[tuple[object, ...]] = [("client", "service", "demand", "x", "y")]
    for number, (x, y) in enumerate(places(CLIENTS), 1):
        service, demand = str(random.choice(list(SERVICES))), int(random.integers(1, 12))
        clients.append((f"farm {number}", service, demand, x, y))
    services: list[tuple[object, ...]] = [("service", "installation_cost"), *SERVICES.items()]
    return {"sites": sites, "clients": clients, "services": services}


if __name__ == "__main__":
    with xlsxwriter.Workbook(Path(__file__).with_name("network.xlsx")) as book:
        for name, rows in sheets().items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
