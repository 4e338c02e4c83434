"""Distances by road, from a file of OpenStreetMap or from an OSRM server.

`measuring` is the way in. It routes the distinct `places`, and asks what is in doubt about them.

For a file, `dialects` makes its XML plain, `extract` reads it, and `car` interprets the tags, with
their `quantities`. `network` prepares the roads and their `turns`, which `cache` keeps. Then
`snapping` joins the places to the nearest road, `routing` finds the trips, and `drawing` picks the
roads for a map. For a server, `from_server` decides what to ask, and `server` makes the requests.
"""
