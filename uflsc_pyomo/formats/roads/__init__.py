"""Distances by road, from a file of OpenStreetMap or from an OSRM server.

`measuring` is the way in. For a file, `car` interprets the tags, `extract` reads the ways, and
`network` prepares them, which `cache` keeps. Then `snapping` joins the places to the network,
`routing` finds the trips, and `drawing` picks the roads for a map. For a server, `osrm` asks for
the trips. `places` says which places are too far from a road.
"""
