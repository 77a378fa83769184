"""pint's list of units, kept parsed between runs: parsing it takes a tenth of the command's start.

pint has a cache of its own, but a run fails on a file that another is still writing there.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from platformdirs import user_cache_path


def parsed(source: Path, parse: Callable[[], Any]) -> Any:
    """Whatever is wrong with the cache costs only the parsing."""
    try:
        path = _place(source)
    except (OSError, RuntimeError):  # there is no home folder
        return parse()
    with suppress(Exception), path.open("rb") as file:
        # A pickle can run code, so only the user's own is read.
        if not hasattr(os, "getuid") or os.fstat(file.fileno()).st_uid == os.getuid():
            return pickle.load(file)
    found = parse()
    with suppress(Exception):
        _store(path, pickle.dumps(found))
    return found


def _place(source: Path) -> Path:
    """Each installation of pint and of its parser has a file of its own."""
    files = [*sorted(source.parent.glob("*.txt")), Path(sys.modules["flexparser"].__file__ or "")]
    marks = [(str(file), file.stat().st_mtime_ns, file.stat().st_size) for file in files]
    versions = sys.version, sys.modules["pint"].__version__
    name = hashlib.sha256(repr((versions, marks)).encode()).hexdigest()[:16]
    return user_cache_path("pyomo-dsdavb", appauthor=False) / f"units-{name}.pickle"


def _store(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = NamedTemporaryFile(dir=path.parent, delete=False)  # noqa: SIM115
    try:
        with file:
            file.write(data)
        os.replace(file.name, path)
    finally:
        Path(file.name).unlink(missing_ok=True)
