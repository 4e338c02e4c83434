"""Step 2: from a `Grid` to columns of names and numbers.

`table` finds the header and the column of each field, `names` matches names across tables, and
`number_reader` reads numbers as `numerals` parses them. `totals` leaves out summary rows.
`pairs` reads values for pairs of names, from a list or a matrix.
"""
