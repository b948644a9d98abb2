"""`bayes-soil examples`."""

from pathlib import Path

from bayes_soil.files import atomic, refuse_existing, shipped


def examples(folder: Path = Path("examples"), /, *, overwrite: bool = False) -> None:
    """Copy the example records to FOLDER/data, and the example sites and default priors to FOLDER/models.

    Parameters
    ----------
    folder
        Where to put them.
    overwrite
        Replace files there that differ from the examples.
    """
    copies = {
        folder / name / source.relative_to(shipped(name)): source.read_bytes()
        for name in ("data", "models")
        for source in sorted(shipped(name).rglob("*"))
        if source.is_file()
    }
    changed = {
        path: content
        for path, content in copies.items()
        if not path.is_file() or path.read_bytes() != content
    }
    for path in changed:
        refuse_existing(path, overwrite)
    for path, content in changed.items():
        with atomic(path) as scratch:
            scratch.write_bytes(content)
    print(*copies, sep="\n")
