"""A hyperedge on each line, as a list of its nodes."""

import re
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from hnx_erh.incidence import Incidence, assemble, labels_of, pattern_of
from hnx_erh.io.columns import column_number
from hnx_erh.io.delimited import render
from hnx_erh.io.fields import distinct_labels, parse_labels
from hnx_erh.io.losses import Losses
from hnx_erh.io.source import Source, counted, ending, option
from hnx_erh.io.tables import Table, load_table
from hnx_erh.labels import Labels, as_labels

__all__ = ["BANNER", "read", "write"]

BANNER = "# one hyperedge on each line"  # without it, hyperedges of two nodes look like pairs
_BRACKETED = re.compile(r"\{[^{}]*\}|\[[^][]*\]|\([^()]*\)")
_COMMENT = re.compile(r"\s*+#++(?:\s|$)")  # but #python is a tag


def read(source: Source) -> Incidence:
    """Read the lines. Hyperedges are numbered from 0, unless the first field is their label."""
    table = _without_comments(source, source.once(load_table))
    if source.options.header:
        table = table.after(1)
        source.notes.append("header skipped")
    labelled = source.options.edge_column is not None
    if labelled and column_number(source.options.edge_column) != 1:
        raise source.error(
            f"only a line's first field can be its label. Use {option('edge_column', 1)}."
        )
    if table.rows and (source.is_workbook or not source.text.startswith(BANNER)):
        if source.options.header is None:
            _check_top(source, table)
        if all(row[0].endswith(":") for row in table.rows):
            bare = [(row[0].removesuffix(":"), *row[1:]) for row in table.rows]
            table, labelled = Table(bare, table.lines), True
        table = _without_brackets(source, table, int(labelled))
    edges, margin = as_labels(range(len(table.rows))), 0
    if labelled:
        edges, margin = distinct_labels(source, table.column(0), table.lines, "hyperedge"), 1
        source.notes.append("hyperedge labels in column 1")
    members = [tuple(filter(None, row[margin:])) for row in table.rows]
    sizes = np.fromiter(map(len, members), np.int64, len(members))
    lines = np.repeat(table.lines, sizes).tolist()
    rows, nodes = parse_labels(source, list(chain.from_iterable(members)), lines, "node")
    return assemble(rows, np.repeat(np.arange(len(members)), sizes), Labels(nodes, edges))


def _without_comments(source: Source, table: Table) -> Table:
    if source.is_workbook or "#" not in source.text:
        return table
    texts = source.text.split("\n")  # a quoted # is a label, so the fields cannot tell
    kept = [i for i, line in enumerate(table.lines) if not _COMMENT.match(texts[line - 1])]
    if n_comments := len(table.rows) - len(kept):
        source.notes.append(f"{counted(n_comments, 'comment line')} among the data skipped")
    return table.take(kept)


def _check_top(source: Source, table: Table) -> None:
    """Warn if the first row looks like a title, which nothing else in this format would show."""
    mark = table.rows[0][0][:1]
    marked = mark in ("#", "%") and sum(row[0].startswith(mark) for row in table.rows) < 3
    gaps = np.flatnonzero(np.diff(table.lines) > 1)
    if marked or (len(gaps) == 1 and gaps[0] == 0):
        source.warn(
            f"{' '.join(table.rows[0]).strip()[:60]!r} looks like a title, but was read as a "
            f"hyperedge. Skip it with {option('header', True)}, or confirm with "
            f"{option('header', False)}.",
            table.lines[0],
        )


def _without_brackets(source: Source, table: Table, margin: int) -> Table:
    """Unwrap lists that were printed as ``{1, 2}``, ``[1, 2]`` or ``(1, 2)``."""
    rows = []
    for row in table.rows:
        fields = [field for field in row[margin:] if field]
        if not _BRACKETED.fullmatch("".join(fields)):
            return table
        fields[0] = fields[0][1:].strip()
        fields[-1] = fields[-1][:-1].strip()
        rows.append((*row[:margin], *fields))
    source.notes.append("brackets round each list removed")
    return Table(rows, table.lines)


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
