"""What decides the numbers besides the scenario: our own source, and the libraries that it calls.

The source is hashed, not given a version by hand, so that a change of algorithm cannot go unnoticed.
"""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import ruinlib

_NUMERICAL = ("numpy", "scipy", "numba")


def _source_digest(*folders: Path) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            source = (folder / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + hashlib.sha256(source).digest())
    return digest.hexdigest()[:16]


@cache
def _mathematics() -> str:
    library = Path(ruinlib.__file__).parent
    return _source_digest(library / "model", library / "methods")


@cache
def algorithm() -> str:
    """Saved cells are reused only while this stays the same."""
    return " ".join([_mathematics(), *(f"{name}-{version(name)}" for name in _NUMERICAL)])


@cache
def versions() -> dict[str, str]:
    """What every process of a cluster must share with the driver. Other packages may differ by a patch."""
    others = {name: version(name) for name in (*_NUMERICAL, "pydantic", "distributed")}
    others["Python"] = platform.python_version()
    source = _mathematics()[:8] + _source_digest(Path(__file__).parent)[:8]
    ours = {"ruinflow": f"{version('ruinflow')} (source {source})"}
    return ours | {name: ".".join(number.split(".")[:2]) for name, number in others.items()}
