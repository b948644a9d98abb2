"""The version: the release, and a digest of the code and constants that decide results.

The same sources give the same version in a clone, a wheel or a copy without git, and any change gives
another. The build runs this file alone, so it imports nothing of the package.
"""

import hashlib
from functools import cache
from pathlib import Path

RELEASE = "0.2.0"
_SOURCES = (".py", ".toml", ".html", ".css", ".js")


@cache
def build_version(package: Path = Path(__file__).parent) -> str:
    """Such as "0.2.0+b3f09c1d27e"."""
    models = package / "_shipped" / "models"
    digest = hashlib.sha256()
    for top in (package, models if models.is_dir() else package.parent / "models"):
        names = (path.relative_to(top) for path in top.rglob("*") if path.suffix in _SOURCES)
        for name in sorted(name.as_posix() for name in names):
            if not name.startswith(("_shipped/", ".")) and "/." not in name:
                # Git may change line ends on Windows.
                digest.update(name.encode() + b"\0" + (top / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{RELEASE}+b{digest.hexdigest()[:10]}"
