"""Answers on the loopback as the table service of OSRM does, or fails as a test wishes.

Its roads are a grid: a trip goes east or west and then north or south, at 100 km to a degree of
longitude and 200 to one of latitude. It takes a minute for a km.
"""

import json
import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs, urlsplit


def km(site, client):
    """Between places given as (latitude, longitude)."""
    return 200 * abs(site[0] - client[0]) + 100 * abs(site[1] - client[1])


class StandIn(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.max_table_size, self.asked, self.answered = 100, [], 0
        self.version = None  # of its map
        self.instead = lambda: None  # a status, a body and headers, in place of the answer
        self.changed = lambda answer: answer
        Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def table(self, path):
        url = urlsplit(path)
        if not (found := re.fullmatch(r".*/table/v1/\w+/([-\d.,;]+)", url.path)):
            return 400, {"code": "InvalidUrl", "message": "URL string malformed"}
        places = [tuple(map(float, each.split(",")))[::-1] for each in found[1].split(";")]
        options = {key: value for key, (value,) in parse_qs(url.query).items()}
        if len(places) < 2:
            return 400, {"code": "InvalidOptions"}
        sources, destinations = (
            [places[int(at)] for at in options[key].split(";")] if key in options else places
            for key in ("sources", "destinations")
        )
        if len(sources) * len(destinations) > self.max_table_size**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        answer = {"code": "Ok"} | ({"data_version": self.version} if self.version else {})
        for key, own in (("sources", sources), ("destinations", destinations)):
            answer[key] = [{"location": at[::-1], "distance": 0} for at in own]
        for name in options.get("annotations", "duration").split(","):
            factor = {"distance": 1000, "duration": 60}[name]
            answer[f"{name}s"] = [[factor * km(a, b) for b in destinations] for a in sources]
        self.answered += 1
        return 200, self.changed(answer)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, *headers = self.server.instead() or self.server.table(self.path)
        if status is None:
            return  # the connection closes with no answer
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass
