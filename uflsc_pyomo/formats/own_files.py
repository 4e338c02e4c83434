"""Tells our own results, which a command may replace, from the files of the user.

A result is known by its form. But one that was edited by hand may keep that form, so each file
that we write also leaves a receipt in the user's cache, with a hash of its content.
"""

import csv
import hashlib
import json
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from uflsc_pyomo.runtime.caching import digest, user_cache

_JSON = re.compile(
    rb'\{\r?\n  "format": "uflsc-(result|relaxation|comparison|sweep|scenarios|check)",'
)
_GEOJSON = re.compile(
    rb'\{"type": "FeatureCollection", "features": \[\n\{"type": "Feature", "geometry": \{[^}]*\}, '
    rb'"properties": \{"kind": "site", "site": '
)
_PAGE = re.compile(
    rb'<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    rb'<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; base-uri '
)
_CSV = re.compile(  # a plan, an explanation, a batch's runs, a sweep, scenarios
    rb"\xef\xbb\xbf(client,service,site,cost(,demand(,share)?)?"
    rb"(,size)?(,handling cost)?(,supply cost,supplied by)?"
    rb"|site,open,status,[a-z_,]+,loss_moved,loss_breaks"
    rb"|instance,sites,clients,services,solver,rounding,gamma,polished,seed,status,[a-z_,]+"
    rb"|scenario,changes,status,stopped_by,[a-z0-9_,]+,distance_unit(,[a-z0-9_]+)*,cause"
    rb"|setting,value,status,stopped_by,[a-z0-9_,]+,distance_unit,cause)\r\n"
)
_NETWORK = "(,site changes)?(,service loads)?(,supplier loads,supplies)?"
_SHEETS = re.compile(
    "summary(,other way,losses(,what changes)?)?(,alternatives)?"
    f",sites,assignments(,left out)?{_NETWORK}(,limit values)?(,limit groups)?"
    f"|(notes,)?runs,sites(,shares)?{_NETWORK}(,notes)?"
    "|(notes,)?summary,costs,service,regret,site grid(,[a-z ]+)*"
)
# As `write_workbook` leaves its properties. A program that saves it again writes its own.
_NEVER_SAVED = re.compile(
    rb"<dc:creator></dc:creator><cp:lastModifiedBy></cp:lastModifiedBy><dcterms:created .*"
    rb">2000-01-01T00:00:00Z</dcterms:modified>"
)
_HEAD = 2000  # bytes


def note_written(path: Path) -> None:
    with suppress(OSError):  # then its form alone will tell
        slot, name = _receipt(path)
        slot.parent.mkdir(parents=True, exist_ok=True)
        slot.write_text(f"{name} {_hash(path)}", "ascii")


def forget_written(path: Path) -> None:
    with suppress(OSError):
        _receipt(path)[0].unlink()


def is_as_written(path: Path) -> bool | None:
    """Whether the file is as we last wrote it. None if there is no receipt for it."""
    with suppress(OSError, ValueError):
        slot, name = _receipt(path)
        noted, content = slot.read_text("ascii").split()
        if noted == name and content == _hash(path):
            return True
        if noted == name and path.stat().st_mtime >= slot.stat().st_mtime:  # or it is another file
            return False
    return None


def has_form_of_result(path: Path) -> bool:
    """By its content, as this release and the earlier ones write it."""
    unreadable = (OSError, ValueError, KeyError, EOFError, RuntimeError, csv.Error, zlib.error)
    with suppress(*unreadable, zipfile.BadZipFile), path.open("rb") as file:
        head = file.read(_HEAD)
        if _JSON.match(head) or _GEOJSON.match(head):
            return bool(json.loads(head + file.read()))
        if _PAGE.match(head):
            return (head + file.read()).rstrip().endswith(b"</script>\n</body>\n</html>")
        if _CSV.match(head):
            with path.open(encoding="utf-8-sig", newline="") as text:
                return len(set(map(len, csv.reader(text)))) == 1
        with zipfile.ZipFile(file) as book:
            sheets = re.findall(rb'<sheet name="([^"]*)"', book.read("xl/workbook.xml"))
            unsaved = _NEVER_SAVED.search(book.read("docProps/core.xml"))
            return bool(unsaved and _SHEETS.fullmatch(b",".join(sheets).decode()))
    return False


def _receipt(path: Path) -> tuple[Path, str]:
    """Paths share 4,096 files, so that the cache does not grow without end."""
    name = digest(str(path.resolve()))
    return user_cache() / "written" / name[:3], name


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
