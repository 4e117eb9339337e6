"""Telling a file's format from its name and its contents."""

import re
from collections import Counter
from itertools import chain

from hnx_erh.io import benson, lines, matrix, mtx
from hnx_erh.io.columns import hints_both
from hnx_erh.io.documents import load_document
from hnx_erh.io.fields import is_number
from hnx_erh.io.headers import is_corner, names_both, role
from hnx_erh.io.source import Source, ending, option
from hnx_erh.io.tables import TOP, Table, load_table, width_of

__all__ = ["detect"]

_JSON = re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+[\[{])')
_MARKUP = re.compile(r"\s*+<(?:!doctype|html\b|\?xml)", re.IGNORECASE)
_READINGS = {
    "pairs": "an (edge, node) pair on each row",
    "lines": "a hyperedge on each row",
    "matrix": "an incidence matrix",
}


def detect(source: Source) -> str:
    """Name the format. Warn if that takes a guess, and raise if nothing favours one reading."""
    path = source.path
    if path.is_dir() or benson.PART.fullmatch(path.name):
        return "benson"
    if not source.is_workbook:
        if not source.text.strip():
            raise source.error("it is empty. Check that it was saved or exported in full.")
        if ending(path) == ".mtx" or mtx.SIGNATURE.match(source.text):
            return "mtx"
        if ending(path) in (".json", ".hif") or _JSON.match(source.text):
            keys = source.once(load_document).keys()
            is_xgi = "incidences" not in keys and keys & {"edge-dict", "node-data", "edge-data"}
            return "xgi" if is_xgi else "hif"
        if _MARKUP.match(source.text):
            raise source.error(
                "it is a web page or XML, which is not a hypergraph format. If it is a download, "
                "get the raw file; otherwise export it as CSV or HIF."
            )
        if source.text.startswith(lines.BANNER):
            return "lines"
    table = source.once(load_table)
    if not table.rows:
        raise source.error("it has no rows. Check that it was saved or exported in full.")
    return _by_header(source, table) or _by_shape(source, table)


def _by_header(source: Source, table: Table) -> str | None:
    options = source.options
    for row in table.rows[:TOP]:
        if is_corner(row[0]):
            return "matrix"
        if names_both(row):
            return "pairs"
    chosen = [choice for choice in (options.edge_column, options.node_column) if choice is not None]
    if len(chosen) == 2 or (options.weight_column, options.direction_column) != (None, None):
        return "pairs"
    table = table.after(table.title_length())
    if options.header is not False and _is_matrix(table):
        corner = matrix.with_corner(table)[0]
        if not chosen and role(corner) not in ("node", "edge"):
            source.warn(
                "it was read as a matrix whose rows are nodes. Confirm with "
                f"{option('node_column', 1)}, or use {option('edge_column', 1)} if the rows are "
                "hyperedges."
            )
        return "matrix"
    if options.header is not False and hints_both(table.rows[0]):
        return "pairs"
    if chosen:
        return "pairs"
    named = options.header is not False and {"edge", "node"} & set(map(role, table.rows[0]))
    return "pairs" if named and width_of(table.rows[0]) > 1 else None


def _is_matrix(table: Table) -> bool:
    """Look for labels along the top and down the side of a block that is mostly numbers."""
    header, body = matrix.with_corner(table), table.after(1)
    if is_number(header[0]) or width_of(header) < (3 if header[0] else 2) or not body.rows:
        return False
    entries = Counter(chain.from_iterable(row[1:] for row in body.rows))
    meanings: Counter[str] = Counter()
    for text, count in entries.items():
        value = matrix.MARKS.get(text.lower(), text).removesuffix(".0")
        meanings[value if value in ("0", "1") else "count" if is_number(value) else "text"] += count
    if meanings["0"] and meanings.keys() <= {"0", "1"}:
        return True
    # Counts could as well be the ids in a table of pairs, but those are seldom 0 more than once.
    # A little text is let through, so that the reader can name its line.
    return (
        (not header[0] or role(header[0]) is not None)
        and meanings["0"] > 1
        and 4 * meanings["text"] < meanings.total()
        and len(set(body.column(0))) == len(body.rows)
    )


def _by_shape(source: Source, table: Table) -> str:
    below_title = table.after(table.title_length())
    widths = set(map(width_of, below_title.rows))
    # In pairs, the first column is a kind apart. In lists of nodes, its labels recur elsewhere.
    others = set(chain.from_iterable(row[1:] for row in below_title.rows))
    firsts = set(below_title.column(0))
    apart = firsts.isdisjoint(others)
    is_sheet = source.is_workbook or ending(source.path) in (".csv", ".tsv")
    if all(row[0].endswith(":") for row in table.rows):  # each line is "label: members"
        return "lines"
    if widths == {2} and apart:
        source.warn(
            "it was read as (edge, node) pairs, since its two columns share no label. Confirm "
            f"with {option('format', 'pairs')}. Use {option('edge_column', 2)} if the hyperedges "
            f"are second, or {option('format', 'lines')} if each row is a hyperedge of two nodes."
        )
        return "pairs"
    if len(widths) > 1 and not (is_sheet and apart):
        if is_sheet or (apart and len(below_title.rows) > 2):
            source.warn(
                "its rows differ in length, so each was read as a hyperedge, and all its fields "
                f"as nodes. Confirm with {option('format', 'lines')}, adding "
                f"{option('header', True)} to skip the first row, or {option('edge_column', 1)} "
                "if the first field is the hyperedge's label."
            )
        return "lines"
    readings = ["lines"] if widths == {1} else ["pairs", "lines"]
    if max(widths) > 2:
        readings.append("matrix")
    ways = "; or ".join(f"{_READINGS[name]}, with {option('format', name)}" for name in readings)
    if widths == {1}:
        ways += f"; or have another delimiter, as with {option('delimiter', ':')}"
    raise source.error(f"its layout is ambiguous. It could hold {ways}.")
