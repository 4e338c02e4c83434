"""Sites, clients and costs as tables: CSV files, workbooks and data frames.

`schema` lists the columns of each table, in the words of `vocabulary` and `units`; `harmless` knows
those that may go unused. `reader` takes an input through three steps. `cells` makes a `Grid` of
each file, sheet or frame; `columns` finds its header, names and numbers; `parts` makes the costs,
demands and so on of those. `builder` leads the last two, and `questions` asks about what is left.
`plans` reads a plan by the first two steps, and `writer` writes an instance.
"""
