"""The problem in the form that the kernels read: only the pairs that a price can reach.

`tiles` defines that form and its terms. `tiling` builds it, from the order that `client_groups`
gives the clients and the limit that `price_ceiling` sets, and widens it as prices rise.
"""
