"""Where things are kept between runs, and the hash that names them."""

import hashlib
from pathlib import Path


def user_cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("uflsc-pyomo", appauthor=False)


def digest(*facts: object) -> str:
    """Stored batches resume only while this stays the same."""
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
