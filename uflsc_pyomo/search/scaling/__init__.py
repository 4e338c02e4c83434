"""For problems in which a price reaches too many sites, or a site too many clients.

`coarse_to_fine` tells from `sampling` whether that is so. It then starts the root from the answer
for `merged_clients`, and on a `working_set` of the sites.
"""
