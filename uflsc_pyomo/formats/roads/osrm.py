"""Asks the table service of an OSRM server for trips, in blocks, and keeps the answers."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from itertools import product
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.points import in_space, km_apart
from uflsc_pyomo.formats.roads.cache import Cache
from uflsc_pyomo.formats.roads.places import Places
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.caching import digest

_log = logging.getLogger(__name__)

KEPT_DAYS = 7  # a server's map may change, and its answers do not say when
PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds before each further try
_BLOCK = 100  # sites, and as many clients: the default of osrm-routed's --max-table-size
_TIMEOUT = 120.0  # seconds
_LONGEST_PAUSE = 60.0  # that a busy server may ask for
_BUSY = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)  # what a proxy before the server says, in place of TooBig
# By unit: the annotation to ask for, and how many of its metres or seconds make one.
_ANNOTATIONS = {"km": ("distance", 1000), "minutes": ("duration", 60)}
_REMEDIES = {
    "NotImplemented": "Upgrade the server, or use --travel minutes.",
    "NoTable": "Check that its map covers the places, and links them.",
}
_IS_OSRM = "Check that the address is that of osrm-routed 5.20 or later."


class Server:
    """`trips` asks it, and leaves in `away` how many km it moved each place to reach a road."""

    def __init__(self, url: str, places: Places, unit: str, tell: Callable[[str], None]) -> None:
        self._url, self._places, self._tell = url, places, tell
        try:
            self._address = urlsplit(url)
        except ValueError as error:
            raise InputError(f"{url}: {error}. Give the address of the server.") from None
        self._annotation, self._per_unit = _ANNOTATIONS[unit]
        self._cache, self._reused = Cache(url), False
        self._too_big = np.inf  # the fewest cells that it has refused
        self.away = np.zeros(len(places.points))

    def trips(self) -> Floats:
        """From each place with a site to each with a client."""
        sites, clients = self._places.sites, self._places.clients
        self._cache.forget(older_than=KEPT_DAYS * 86_400)
        table = np.empty((len(sites), len(clients)))
        corners = list(product(range(0, len(sites), _BLOCK), range(0, len(clients), _BLOCK)))
        for done, (top, left) in enumerate(corners):
            self._tell(f"asking {self._url}: block {done + 1:,} of {len(corners):,}")
            rows, columns = slice(top, top + _BLOCK), slice(left, left + _BLOCK)
            table[rows, columns] = self._block(sites[rows], clients[columns])
        return table

    def _block(self, sites: Indices, clients: Indices) -> Floats:
        """In halves, if it is too big. That is stored too, so that a later run halves alike."""
        path = self._path(sites, clients)
        if (answer := self._cache.load(digest(path))) is None:
            answer = self._asked(path, sites, clients)
        elif not self._reused:
            self._reused = True
            _log.info("Using stored answers. To ask anew, delete %s.", self._cache.folder)
        if answer:
            np.maximum.at(self.away, np.append(sites, clients), answer[1])
            return answer[0]
        if len(sites) >= len(clients):
            return np.vstack([self._block(half, clients) for half in np.array_split(sites, 2)])
        return np.hstack([self._block(sites, half) for half in np.array_split(clients, 2)])

    def _asked(self, path: str, sites: Indices, clients: Indices) -> list[Floats]:
        """The table and how far each place was moved; or nothing, if the block is too big."""
        cells, answer = len(sites) * len(clients), list[Floats]()
        reply = self._reply(path) if cells < self._too_big else {"code": "TooBig"}
        if reply["code"] == "TooBig" and cells > 1:
            self._too_big = min(self._too_big, cells)
        elif reply["code"] == "NoSegment":
            whom = self._places.named(self._unplaced(np.append(sites, clients)))
            raise InputError(
                f"{self._url}: the server finds no road near {whom} (NoSegment). Use a map that "
                "covers every place, or correct the coordinates."
            )
        elif reply["code"] != "Ok":
            said = f"{reply['code']}: {reply['message']}" if "message" in reply else reply["code"]
            remedy = _REMEDIES.get(reply["code"], _IS_OSRM)
            raise InputError(f"{self._url}: the server refused ({said[:200]}). {remedy}")
        else:
            answer = self._parsed(reply, sites, clients)
            # Before it is stored: the server may be started again with the right map.
            away = np.zeros(len(self.away))
            away[np.append(sites, clients)] = answer[1]
            self._places.refuse_remote(away, self._url)
        self._cache.save(digest(path), *answer)
        return answer

    def _parsed(self, reply: dict[str, Any], sites: Indices, clients: Indices) -> list[Floats]:
        given = self._places.points[np.append(sites, clients)]
        try:
            table = np.array(reply[f"{self._annotation}s"], float)  # null becomes NaN
            waypoints = [*reply["sources"], *reply["destinations"]]
            if all("distance" in each for each in waypoints):
                away = np.array([each["distance"] for each in waypoints], float) / 1000
            else:
                moved = np.array([each["location"][::-1] for each in waypoints], float)
                away = km_apart(in_space(given, True).T, in_space(moved, True).T)
            # Its own rounding can leave a trip just below 0.
            sound = table.shape == (len(sites), len(clients)) and not (table < -1).any()
            sound = sound and away.shape == (len(given),) and bool((away >= 0).all())
        except (KeyError, TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(
                f"{self._url}: the answer lacks a whole table of {self._annotation}s, or the "
                f"places that they are between. {_IS_OSRM}"
            )
        return [np.where(np.isnan(table), np.inf, np.maximum(table, 0) / self._per_unit), away]

    def _unplaced(self, places: Indices) -> Indices:
        """One that has no road, by halving: not every version's message names the right one."""
        while len(places) > 1:
            first, second = np.array_split(places, 2)
            refused = self._reply(self._path(first[:1], first))["code"] == "NoSegment"
            places = first if refused else second
        return places

    def _path(self, sites: Indices, clients: Indices) -> str:
        base = quote(self._address.path, safe="/%").removesuffix("/table/v1")
        base += "/table/v1/driving" * ("/table/v1/" not in base)
        points = self._places.points[np.append(sites, clients)].tolist()
        numbers = [str(number) for number in range(len(points))]
        return (
            f"{base}/{';'.join(f'{lon:.6f},{lat:.6f}' for lat, lon in points)}"
            f"?sources={';'.join(numbers[: len(sites)])}"
            f"&destinations={';'.join(numbers[len(sites) :])}"
            f"&annotations={self._annotation}&generate_hints=false"
        )

    def _reply(self, path: str) -> dict[str, Any]:
        """What the server says, with its `code`. A failure that may pass is tried again."""
        for pause in (*PAUSES, None):
            wished = ""
            try:
                response, body = self._get(path)
            except (OSError, HTTPException) as error:
                failure = getattr(error, "strerror", None) or str(error) or type(error).__name__
            else:
                if response.status not in _BUSY:
                    return self._decoded(response, body)
                failure, wished = f"HTTP {response.status}", response.getheader("Retry-After", "")
            if pause is not None:
                pause = max(pause, min(float(wished), _LONGEST_PAUSE) if wished.isdecimal() else 0)
                _log.info("%s: %s. Trying again in %g s.", self._url, failure, pause)
                time.sleep(pause)
        raise InputError(
            f"{self._url}: no answer after {len(PAUSES) + 1} tries ({failure}). Check that the "
            "server runs there. The answers so far are kept, so the same command goes on from them."
        )

    def _get(self, path: str) -> tuple[HTTPResponse, bytes]:
        """Not through urllib, whose proxies and redirects lead to servers that nobody named."""
        kind = HTTPSConnection if self._address.scheme == "https" else HTTPConnection
        with closing(kind(self._address.netloc, timeout=_TIMEOUT)) as connection:
            connection.request("GET", path, headers={"User-Agent": "uflsc-pyomo"})
            response = connection.getresponse()
            return response, response.read()

    def _decoded(self, response: HTTPResponse, body: bytes) -> dict[str, Any]:
        if response.status in _TOO_LONG:
            return {"code": "TooBig"}
        if onward := response.getheader("Location"):
            raise InputError(
                f"{self._url}: the server redirects to {onward.partition('/table/')[0][:200]}, "
                "which was not contacted. If you trust it, give that address to --roads."
            )
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            reply = None
        if not isinstance(reply, dict) or not isinstance(reply.get("code"), str):
            fault = f"the answer (HTTP {response.status}) is not one of OSRM's"
            raise InputError(f"{self._url}: {fault}. {_IS_OSRM}")
        return reply
