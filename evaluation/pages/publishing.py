"""What every evaluation leaves behind: printed tables, results.json, PNG plots and report.html."""

import importlib.metadata
import json
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from teamspiel.algorithms.runtime.files import locked, write_atomically
from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable, leaves
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.printing import print_finding, print_table

FORMAT_VERSION = 1
_PACKAGES = ("teamspiel", "open_spiel", "numpy", "numba")


def publish(
    out: Path,
    title: str,
    sections: Sequence[Section],
    results: Mapping[str, Any],
    *,
    lead: str = "",
) -> None:
    """Prints the tables and findings, and writes the files into `out`.

    Args:
        out: The folder, which is locked against other commands meanwhile.
        title: The page's heading.
        sections: The page's content.
        results: What goes into results.json. It may hold dataclasses and named tuples.
        lead: A paragraph under the heading.
    """
    # Imported here, because a command that only prints should not wait for jinja2 or matplotlib.
    from teamspiel.evaluation.pages._html import render

    record = {"format_version": FORMAT_VERSION, **plain(results), "versions": _versions()}
    for block in leaves(sections):
        if isinstance(block, TextTable) and not block.detail:
            print_table(block)
    for section in sections:
        if section.finding:
            print_finding(section.finding)

    with locked(out):
        content = json.dumps(record, indent=1, allow_nan=False)
        write_atomically(out / "results.json", content.encode())
        page = render(title, lead, sections, save_plots(out, sections), record)
        write_atomically(out / "report.html", page.encode())
    print(f"Wrote {out / 'report.html'}, with results.json and the plots beside it.")


def lone_page(title: str, sections: Sequence[Section], results: Mapping[str, Any]) -> str:
    """Returns the page that `publish` would write. It prints and writes nothing."""
    from teamspiel.evaluation.pages._html import render
    from teamspiel.evaluation.pages.plots import png

    images = {b.name: png(b.figure, b.title) for b in leaves(sections) if isinstance(b, Plot)}
    return render(title, "", sections, images, {**results, "versions": _versions()})


def _versions() -> dict[str, str]:
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return versions | {"python": platform.python_version()}


def save_plots(out: Path, sections: Sequence[Section]) -> dict[str, bytes]:
    """Writes each plot as a PNG, and returns them by name."""
    from teamspiel.evaluation.pages.plots import png

    images = {}
    for block in leaves(sections):
        if isinstance(block, Plot):
            images[block.name] = png(block.figure, block.title)
            write_atomically(out / f"{block.name}.png", images[block.name])
    return images
