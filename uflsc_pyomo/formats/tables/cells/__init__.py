"""Step 1: from files, sheets and frames to a `Grid` of cells for each table.

`discovery` decides which of them is which table. `delimited` reads CSV text, `workbook` a sheet
(with `workbook_scan`), `frames` a data frame, and `geojson` and `layers` the `geometry` of a map.
"""
