"""Asks the table service of an OSRM server for a block of trips."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.points import in_space, km_apart
from uflsc_pyomo.formats.roads.cache import Cache
from uflsc_pyomo.formats.roads.places import Places
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.caching import digest

_log = logging.getLogger(__name__)

PAUSES = (0.5, 1.0, 2.0, 4.0)  # seconds before each further try
_KEPT_SECONDS = 7 * 86_400
_TIMEOUT = 120.0  # seconds
_LONGEST_PAUSE = 60.0  # that a busy server may ask for
_BUSY = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)  # what a proxy before the server says, in place of TooBig
# By unit: the annotation to ask for, and how many of its metres or seconds make one.
_ANNOTATIONS = {"km": ("distance", 1000), "minutes": ("duration", 60)}
# Between two points that are less than its tenth of a second apart, OSRM may go backward. It then
# gives their distance with a minus sign, of at most so many metres.
_MOST_BACKWARD = 20
_REMEDIES = {
    "NotImplemented": "Upgrade the server, or use --travel minutes.",
    "NoTable": "Check that its map covers the places, and links them.",
}
_IS_OSRM = "Check that the address is that of osrm-routed 5.20 or later."


class Block(NamedTuple):
    sites: Indices  # positions in the places' `points`
    clients: Indices
    table: Floats  # by site and client, along the roads
    away: Floats  # for the sites and then the clients, the km to the road
    foot: Floats  # and the point where they join it, on the unit sphere


class Server:
    """Its answers are kept only if it names the version of its map, which few servers do.

    The first is always asked for. The others are filed under that answer and that version.
    """

    def __init__(self, url: str, places: Places, unit: str) -> None:
        self._url, self._places = url, places
        try:
            self._address = urlsplit(url)
        except ValueError as error:
            raise InputError(f"{url}: {error}. Give the address of the server.") from None
        self._annotation, self._per_unit = _ANNOTATIONS[unit]
        self._too_big = np.inf  # the fewest cells that it has refused
        self._cache = Cache(url)
        self._cache.forget(older_than=_KEPT_SECONDS)
        self._first_path, self._map, self._version = "", "", None  # all from the first answer
        self._has_failed = False  # and so it may have been started again, with another map

    def blocks(self, sites: Indices, clients: Indices) -> Iterator[Block]:
        """In halves, if it is too big. That is stored too, so that a later run halves alike."""
        path = self._path(sites, clients)
        if not self._version or (answer := self._cache.load(digest(self._map, path))) is None:
            answer = self._asked(path, sites, clients)
            if self._version:
                self._cache.save(digest(self._map, path), *answer)
        if answer:
            yield Block(sites, clients, *answer)
        elif len(sites) >= len(clients):
            for half in np.array_split(sites, 2):
                yield from self.blocks(half, clients)
        else:
            for half in np.array_split(clients, 2):
                yield from self.blocks(sites, half)

    def _asked(self, path: str, sites: Indices, clients: Indices) -> list[Floats]:
        """The last fields of a `Block`; or nothing, if it is too big."""
        cells = len(sites) * len(clients)
        reply = self._reply(path) if cells < self._too_big else {"code": "TooBig"}
        if reply["code"] == "TooBig" and cells > 1:
            self._too_big = min(self._too_big, cells)
            return []
        if reply["code"] == "NoSegment":
            whom = self._places.named(self._unplaced(np.append(sites, clients)))
            raise InputError(
                f"{self._url}: the server finds no road near {whom} (NoSegment). Use a map that "
                "covers every place, or correct the coordinates."
            )
        if reply["code"] != "Ok":
            said = f"{reply['code']}: {reply['message']}" if "message" in reply else reply["code"]
            remedy = _REMEDIES.get(reply["code"], _IS_OSRM)
            raise InputError(f"{self._url}: the server refused ({said[:200]}). {remedy}")
        answer = self._parsed(reply, sites, clients)
        self._require_one_map(path, reply)
        return answer

    def _require_one_map(self, path: str, reply: dict[str, Any]) -> None:
        def sign(of: dict[str, Any]) -> str:
            return digest(of.get("data_version"), of.get(f"{self._annotation}s"))

        has_failed, self._has_failed = self._has_failed, False
        if not self._first_path:
            self._first_path, self._map, self._version = (
                path,
                sign(reply),
                reply.get("data_version"),
            )
        elif reply.get("data_version") != self._version or (
            has_failed and sign(self._reply(self._first_path)) != self._map
        ):
            raise InputError(
                f"{self._url}: the server's map changed meanwhile. Run this again.",
                code="map-changed",
            )

    def _parsed(self, reply: dict[str, Any], sites: Indices, clients: Indices) -> list[Floats]:
        given = self._places.space[np.append(sites, clients)]
        try:
            table = np.array(reply[f"{self._annotation}s"], float)  # null becomes NaN
            waypoints = [*reply["sources"], *reply["destinations"]]
            foot = in_space(np.array([at["location"][::-1] for at in waypoints], float), True).T
            away = km_apart(given, foot)
            if all("distance" in at for at in waypoints):
                away = np.array([at["distance"] for at in waypoints], float) / 1000
            sound = table.shape == (len(sites), len(clients)) and len(away) == len(given)
            sound = sound and bool((away >= 0).all()) and not (table < -_MOST_BACKWARD).any()
        except (KeyError, TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(
                f"{self._url}: the answer lacks a whole table of {self._annotation}s, or the "
                f"places that they are between. {_IS_OSRM}",
                code="no-table",
            )
        return [np.where(np.isnan(table), np.inf, np.abs(table) / self._per_unit), away, foot]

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
            self._has_failed = True
            if pause is not None:
                pause = max(pause, min(float(wished), _LONGEST_PAUSE) if wished.isdecimal() else 0)
                _log.info("%s: %s. Trying again in %g s.", self._url, failure, pause)
                time.sleep(pause)
        kept = " The answers so far are kept, so the same command goes on from them."
        raise InputError(
            f"{self._url}: no answer after {len(PAUSES) + 1} tries ({failure}). Check that the "
            f"server runs there.{kept * bool(self._version)}",
            code="no-answer",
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
