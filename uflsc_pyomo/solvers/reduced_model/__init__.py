"""The reduced model: (1.1) on each client's nearest sites, which is far smaller than the whole.

A client may also *escape*: an artificial variable serves it at the cost of its cheapest pair that
was left out. That makes the model a relaxation, whose optimum is the true one if nobody escapes.
An escape stands for being served; a client that is left out has a variable of its own for that.
An escape takes up no capacity, and `side_rows` gives it the most favourable terms in each row.
`pairs` chooses the pairs, `lanes` adds the supply, and `data` scales the costs. `job` solves the
model in the worker, and `answers` makes a plan or an LP point of the solution.
"""
