"""HTML pages that stand alone: every figure is inside, and every text is escaped."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import polars as pl

from experiments.charts import STYLE, Chart
from pipeline import models
from pipeline.display import is_numeric, readable
from storage.folder import Folder

FIGURES = "figures"
# A larger drawing goes into the page as its PNG.
MOST_SVG_BYTES = 400_000


class Shown(NamedTuple):
    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    total: int


class Picture(NamedTuple):
    name: str
    caption: str
    address: str


def shown(table: pl.DataFrame, shares: Sequence[str] = (), most: int = 300) -> Shown:
    columns = readable(table.head(most), shares)
    numeric = [is_numeric(cells) for cells in columns.values()]
    return Shown(list(columns), numeric, list(zip(*columns.values(), strict=True)), table.height)


def save_charts(charts: Iterable[Chart], folder: Folder, prefix: str = "") -> list[Picture]:
    """Charts are drawn as they are taken from the iterable, and so in the house style."""
    pictures: list[Picture] = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        for stem, caption, figure in charts:
            name = stem = prefix + re.sub(r"[^A-Za-z0-9_-]+", "_", stem)[:60]
            while name in (picture.name for picture in pictures):
                name = f"{stem}-{len(pictures) + 1}"
                stem = name
            png, svg = io.BytesIO(), io.BytesIO()
            figure.savefig(png, format="png")
            figure.set_layout_engine("none")  # it is laid out now, which is half the time
            figure.savefig(svg, format="svg", metadata={"Date": None})
            folder.write(f"{FIGURES}/{name}.png", png.getvalue())
            folder.write(f"{FIGURES}/{name}.svg", svg.getvalue())
            kind, content = ("svg+xml", svg) if svg.tell() < MOST_SVG_BYTES else ("png", png)
            address = f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
            pictures.append(Picture(name, caption, address))
    return pictures


def write_page(template: str, folder: Folder, **content: Any) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template(template).render(version=models.version(), **content)
    folder.write("report.html", page.encode())
