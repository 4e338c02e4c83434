"""Sites, clients and costs as tables: CSV files, workbooks and data frames.

`reader` takes an input through three steps. `cells` makes a `Grid` of each file, sheet or frame;
`columns` finds its header, names and numbers; `parts` makes the costs, demands and so on of those.
`builder` leads the last two, and all three compare names by `name_matching`. `plans` reads a plan
by the first two steps, and `writer` writes an instance.
"""
