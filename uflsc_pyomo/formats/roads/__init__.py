"""Distances by road, from a file of OpenStreetMap or from an OSRM server.

`measuring` is the way in, and goes on to `from_file` or `from_server`. Both route the distinct
`places`, and ask their `doubts` about them.

For a file, `dialects` makes its XML plain, `extract` reads it, and `car` interprets the tags, with
their `quantities`. `network` prepares the roads and their `turns`, which `cache` keeps. Then
`snapping` joins the places to the nearest `segments`, `routing` finds the trips, and `drawing`
picks the roads for a map. For a server, `server` makes the requests.
"""
