"""A page as one HTML file that needs no network."""

import base64
import io
import platform
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import jinja2

from bayes_soil import progress
from bayes_soil.files import atomic
from bayes_soil.report import style, tables
from bayes_soil.report.page import Figure, Page, Table
from bayes_soil.version import build_version

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")
_DPI = 150


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _pixels(figure: Figure) -> memoryview:
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Canvas

    width, height = style.SIZE
    with matplotlib.rc_context({"font.size": 9.5}), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = Canvas(figsize=(width * (2 if figure.wide else 1), height), dpi=_DPI)
        painter = FigureCanvasAgg(canvas)
        figure.draw(style.axes(canvas.add_subplot()))
        # `savefig` would draw the whole figure once more, only to lay it out.
        canvas.tight_layout()
        painter.draw()
    return painter.buffer_rgba()


def _png(pixels: memoryview) -> str:
    from matplotlib.image import imsave

    out = io.BytesIO()
    imsave(out, pixels, format="png", origin="upper", dpi=_DPI, pil_kwargs={"compress_level": 3})
    return _address("image/png", out.getvalue())


def render(page: Page, command: str | None = None) -> str:
    """The page as HTML; `command` is the one that remakes it."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.tests |= {
        "table": lambda item: isinstance(item, Table),
        "figure": lambda item: isinstance(item, Figure),
    }
    libraries = ", ".join(
        [f"bayes-soil {build_version()}", *(f"{name} {version(name)}" for name in _LIBRARIES)]
    )
    provenance = page.provenance | ({"Command": command} if command else {})
    items = [page.lead, *(item for section in page.sections for item in section.items)]
    figures = [each for each in items if isinstance(each, Figure)]
    with ThreadPoolExecutor(1) as pool:  # one picture is compressed while the next is drawn
        pictures = {
            id(each): pool.submit(_png, _pixels(each))
            for each in progress.track(figures, "Drawing the figures")
        }
    return environment.get_template("page.html").render(
        page=page,
        provenance=provenance | {"Versions": f"{libraries}, Python {platform.python_version()}"},
        picture=lambda figure: pictures[id(figure)].result(),
        numeric=tables.numeric_columns,
        file_name=tables.file_name,
        download=lambda table: _address("text/csv", tables.as_csv(table).encode("utf-8-sig")),
    )


def tables_folder(path: Path) -> Path:
    """Where the tables of the page at `path` go."""
    return path.parent / ("tables" if path.stem == "report" else f"{path.stem}-tables")


def write(page: Page, path: Path, command: str | None = None) -> None:
    """Write the page to `path`, and its tables as CSV to a folder beside it."""
    text = render(page, command)
    folder = tables_folder(path)
    for table in page.tables:
        with atomic(folder / tables.file_name(table)) as scratch:
            scratch.write_text(tables.as_csv(table), encoding="utf-8-sig", newline="")
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
