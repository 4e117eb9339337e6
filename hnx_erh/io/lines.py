"""A hyperedge on each line, as a list of its nodes."""

from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from hnx_erh.incidence import Incidence, assemble, labels_of, pattern_of
from hnx_erh.io.delimited import render
from hnx_erh.io.fields import parse_labels
from hnx_erh.io.losses import Losses
from hnx_erh.io.source import Source, counted, ending, option
from hnx_erh.io.tables import load_table
from hnx_erh.labels import Labels, as_labels

__all__ = ["BANNER", "read", "write"]

BANNER = "# one hyperedge on each line"  # without it, hyperedges of two nodes look like pairs


def read(source: Source) -> Incidence:
    """Read the lines. Hyperedges are numbered from 0, and blank lines and comments are skipped."""
    table = source.once(load_table)
    if source.options.header:
        table = table.after(1)
        source.notes.append("header skipped")
    texts = [] if source.is_workbook else source.text.split("\n")
    members, lines = [], []
    for row, line in zip(*table, strict=True):
        if not (texts and row[0].startswith("#") and texts[line - 1].split()[0] == "#"):
            members.append(row if all(row) else tuple(filter(None, row)))
            lines.append(line)
    if n_comments := len(table.rows) - len(members):
        source.notes.append(f"{counted(n_comments, 'comment line')} among the data skipped")
    if texts and lines and source.options.header is None:
        first = texts[lines[0] - 1].lstrip()
        if first[0] in "#%" and source.text.count(first[0]) == first.count(first[0]):
            source.warn(
                f"{first[:60]!r} was read as a hyperedge, since a comment needs a space after its "
                f"{first[0]}. Skip it with {option('header', True)}.",
                lines[0],
            )
    sizes = np.fromiter(map(len, members), np.int64, len(members))
    line_of_member = np.repeat(lines, sizes).tolist()
    rows, nodes = parse_labels(source, list(chain.from_iterable(members)), line_of_member, "node")
    labels = Labels(nodes, as_labels(range(len(members))))
    return assemble(rows, np.repeat(np.arange(len(members)), sizes), labels)


def write(incidence: Incidence, path: Path) -> dict[Path, bytes | None]:
    """Make the file, with spaces between nodes unless it is named .csv or .tsv."""
    labels, losses = labels_of(incidence), Losses(incidence, "lines")
    used = incidence.degrees > 0
    fields = np.empty(len(used), object)
    fields[used] = list(map(render, losses.as_text("node", labels.nodes[used])))
    losses.numbered("hyperedge", labels.edges[incidence.sizes > 0])
    losses.isolated_nodes()
    losses.empty_edges()
    losses.properties()
    losses.warn()
    delimiter = {".csv": ",", ".tsv": "\t"}.get(ending(path), " ")
    starts, members = pattern_of(incidence).transposed().by_row
    names = fields[members].tolist()
    lines = [delimiter.join(names[a:b]) for a, b in pairwise(starts.tolist()) if a < b]
    return {path: "\n".join([BANNER, *lines, ""]).encode()}
