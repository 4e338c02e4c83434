"""Merged cells: headings, tall headers, and values that cover several rows."""

import zipfile

import pytest
import xlwt

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.formats.folders import CLIENTS, SITES, clean_total, question, workbook
from tests.formats.tables.workbooks import write_ods


def test_headings_across_the_table_are_no_clients(tmp_path):
    clients = CLIENTS.replace("q,", "South\nq,") + "Source: sales"
    merge = [("clients", "A3:D3"), ("clients", "A5:D5")]
    assert clean_total(workbook(tmp_path / "a.xlsx", merge, sites=SITES, clients=clients)) == 250


@pytest.mark.parametrize("remark", ["Figures of March", "Fixed costs are yearly"])
def test_a_merged_remark_beside_the_header_leaves_it_one_row(tmp_path, remark):
    sites = SITES.replace("x,y", f"x,y,,{remark}")
    path = workbook(tmp_path / "a.xlsx", [("sites", "F1:G3")], sites=sites, clients=CLIENTS)
    assert clean_total(path) == 250


def test_a_header_of_two_rows(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        [("clients", cells) for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:E1")],
        sites=SITES,
        clients="client,x,y,Demand\n,,,repair,rental\np,0,0,20,-\nq,1,0,3,4",
        installation="site,repair cost,rental cost\nA,1,2\nB,3,4",
    )
    instance = uflsc.read(path)
    assert (instance.services, instance.demand.tolist()) == (("repair", "rental"), [20, 3, 4])


def test_merged_cells_count_for_all_that_they_cover(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        [
            *(("sites", cells) for cells in ("A1:D1", "A2:A3", "B2:B3", "C2:D2", "B4:B5")),
            *(("clients", cells) for cells in ("A2:A3", "D2:D3", "E2:E3")),
            ("costs", "B3:C3"),
        ],
        sites="Our sites\nsite,opening_cost,Place\n,,x,y\nA,100,0,0\nB,,10,0",
        clients="client,service,demand,x,y\np,cold,1,0,1\n,dry,2\nq,dry,3,10,1",
        costs=",p,q\nA,1,2\nB,7",
    )
    instance = uflsc.read(path, installation_cost=0)
    assert (instance.opening.tolist(), instance.client_names) == ([100, 100], ("p", "p", "q"))
    assert (instance.unit_costs.block().tolist(), instance.warnings) == ([[1, 1, 2], [7, 7, 7]], ())


def test_a_merged_demand_may_be_a_sum(tmp_path):
    sheets = {"sites": SITES, "clients": CLIENTS.replace("30", "")}
    path = workbook(tmp_path / "a.xlsx", [("clients", "B2:B3")], **sheets)
    assert mentions(question(path), "row 2:", "--accept demands")


def test_merged_cells_in_the_other_formats(tmp_path):
    sites = [["site", "cost", "x", "y"], ["A", 77, 0, 0], ["B", "", 1, 0]]
    sheets = {"sites": sites, "clients": [["client", "x", "y"], ["p", 0, 1]]}
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.get_sheet(0).merge(1, 2, 1, 1)
    book.save(tmp_path / "a.xls")
    write_ods(tmp_path / "plain.ods", sheets)
    with (
        zipfile.ZipFile(tmp_path / "plain.ods") as old,
        zipfile.ZipFile(tmp_path / "a.ods", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b'"77"', b'"77" table:number-rows-spanned="2"')
            )
    for name in ("a.xls", "a.ods"):
        assert uflsc.read(tmp_path / name).opening.tolist() == [77, 77]
