"""Writes depots.xlsx: a food wholesaler's depots and suppliers, in the towns of customers.csv.

The towns are real, and all else is made up. Run it from anywhere: python data/make_depots.py
"""

import csv
import random
from pathlib import Path

import xlsxwriter

Table = list[tuple[object, ...]]

SEED, TOWNS = 1, 60
# Money and pallets are for a year. Each size has its capacity, opening cost and handling cost.
SIZES = {"small": (9_000, 150_000, 9), "large": (24_000, 230_000, 6)}
TODAY = {"Warsaw": 120_000, "Poznan": 40_000, "Krakow": 190_000, "Lodz": 30_000}  # closing costs
CANDIDATES = ("Wroclaw", "Gdansk", "Bydgoszcz", "Katowice", "Lublin", "Szczecin", "Kielce")
SERVICES = {"dry": (0, 0), "chilled": (45_000, 4)}  # the costs of installation and of handling
SUPPLIERS = (  # with the town, the service, the cost of a pallet and the capacity
    ("Gdansk port", "Gdansk", "dry", 0, 14_000),
    ("Opole mill", "Opole", "dry", 6, 20_000),
    ("Bialystok dairy", "Bialystok", "chilled", 0, 7_000),
    ("Kalisz dairy", "Kalisz", "chilled", 2, 4_000),
)
DELIVERY, TRUNKING = 0.2, 0.06  # for a pallet and a km: to a client, and from a supplier


def sheets() -> dict[str, Table]:
    with Path(__file__).with_name("customers.csv").open() as file:
        rows = list(csv.DictReader(file))
    places = {row["customer"]: (float(row["lat"]), float(row["lon"])) for row in rows}
    return {
        "sites": sites(places),
        "clients": clients(places),
        "services": [
            ("service", "installation_cost", "handling_cost"),
            *((name, *costs) for name, costs in SERVICES.items()),
        ],
        "suppliers": [
            ("supplier", "service", "unit_cost", "capacity", "cost_per_distance", "lat", "lon"),
            *((name, *figures, TRUNKING, *places[town]) for name, town, *figures in SUPPLIERS),
        ],
        "settings": [("setting", "value"), ("cost_per_distance", DELIVERY)],
    }


def sites(places: dict[str, tuple[float, float]]) -> Table:
    """Today's depots are small, and each could be enlarged."""
    figures = "capacity", "opening_cost", "handling_cost"
    table: Table = [("site", "size", *figures, "existing", "closing_cost", "lat", "lon")]
    for town in (*TODAY, *CANDIDATES):
        for size, own in SIZES.items():
            today = ("yes", TODAY[town]) if town in TODAY and size == "small" else (None, None)
            table.append((town, size, *own, *today, *places[town]))
    return table


def clients(places: dict[str, tuple[float, float]]) -> Table:
    """The list has the largest towns first, and they need the most."""
    draw = random.Random(SEED)
    table: Table = [("client", *SERVICES, "lat", "lon")]
    for rank, town in enumerate(list(places)[:TOWNS], 1):
        usual = 1_900 / rank**0.55
        pallets = (10 * round(share * usual * draw.uniform(0.7, 1.3) / 10) for share in (1, 0.4))
        table.append((town, *pallets, *places[town]))
    return table


if __name__ == "__main__":
    with xlsxwriter.Workbook(Path(__file__).with_name("depots.xlsx")) as book:
        for name, table in sheets().items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table[0], book.add_format({"bold": True}))
            for number, row in enumerate(table[1:], 1):
                sheet.write_row(number, 0, row)
            sheet.autofit()
