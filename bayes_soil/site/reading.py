"""A site from its file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_soil.errors import InputError
from bayes_soil.site.fields import FOLDER
from bayes_soil.site.files import read_tables
from bayes_soil.site.site import Site


@contextmanager
def as_in_a_file(folder: Path = Path()) -> Iterator[None]:
    """Check tables as those of a file in this folder, in which every quantity needs its unit."""
    token = FOLDER.set(folder)
    try:
        yield
    finally:
        FOLDER.reset(token)


def read_site(path: str | Path) -> Site:
    """Read and check a site file or a D-Settlement project. Paths in it count from its own folder."""
    path = Path(path)
    stated = read_tables(path)
    try:
        with as_in_a_file(path.parent):
            site = Site(**{"name": path.stem, **stated.tables})
    except InputError as error:
        raise error.about(f"<file:{path}>") from None
    site.note_source(path, stated.checksum, stated.notes)
    return site


def loaded_site(site: Site | str | Path) -> Site:
    """A site, read if it is a file, on which something acts."""
    site = site if isinstance(site, Site) else read_site(site)
    if not (site.loads or site.water or site.drains or site.times):
        raise InputError(
            f'{site.name} has no [load]. Add one, with history = [["0 d", "60 kPa"]] or the like.',
            code="load.missing",
            option="load",
        )
    if site.loads and all(load.once().stress.min() < 0 for load in site.loads):
        raise InputError(
            "[load]: <key:history> holds a negative stress, which takes off more than was put on. "
            "Remove it, or give an excavation as an <key:outline> with <key:cut> = true.",
            code="history.out-of-range",
        )
    return site
