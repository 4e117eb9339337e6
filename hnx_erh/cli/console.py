"""All that the command line says: results on standard output, and the rest on standard error."""

import logging
import re
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from hnx_erh.errors import ERHWarning

__all__ = ["Console"]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # a label must not steer the terminal
_VALUE = r"""(?:'[^']*'|"[^"]*"|[\w.+-]*\w)"""
_BOTH_SPELLINGS = re.compile(rf"\b[a-z_]+={_VALUE} \((--[a-z-]+(?: (?:{_VALUE}|[^ ()]))?)\)")
_FLAGS = {
    "n_samples": "--samples",
    "max_pairs": "--max-pairs",
    "max_cells": "--max-cells",
    "max_iter": "--max-iter",
}
_LIMITS = re.compile(rf"(?<![\w'\"/-])({'|'.join(_FLAGS)})\b(=(?=\d))?")
_CHOICES = re.compile(r"""\b(ensemble|correction|tail)=(?:["']([a-z-]+)["']|(None))(?!\))""")


class Console:
    """The two streams, and a record of the package's warnings for the report."""

    def __init__(self) -> None:
        self.quiet = False
        self.warnings: list[str] = []

    @property
    def shows_bars(self) -> bool:
        """Whether someone is watching."""
        return not self.quiet and sys.stderr.isatty()

    def tell(self, message: str) -> None:
        """Say what is going on."""
        if not self.quiet:
            _aside(message)

    def summarize(self, paragraphs: Iterable[str]) -> None:
        """Give the result, wrapped to the terminal."""
        width = min(max(shutil.get_terminal_size().columns, 40), 100)
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        if not self.quiet:
            _write(
                "".join(f"\n{wrapper.fill(paragraph)}\n" for paragraph in paragraphs), sys.stdout
            )

    def error(self, message: str) -> None:
        """Say why the command failed."""
        _aside(f"hnx-erh: error: {with_flags(message)}")

    @contextmanager
    def listening(self, quiet: bool) -> Iterator[None]:
        """Show each warning once and as one plain line, and the package's log unless `quiet`."""
        self.quiet = quiet
        logger = logging.getLogger("hnx_erh")
        handler = logging.NullHandler() if quiet else logging.StreamHandler()
        logger.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ERHWarning)
                warnings.showwarning = self._show_warning
                yield
        finally:
            logger.removeHandler(handler)

    def _show_warning(
        self, message: Warning | str, category: type[Warning], *_: Any, **__: Any
    ) -> None:
        text = with_flags(str(message))
        if text not in self.warnings:
            _aside(f"hnx-erh: warning: {text}")
            if issubclass(category, ERHWarning):
                self.warnings.append(text)


def with_flags(message: str) -> str:
    """Respell the Python options in a message as flags.

    Examples
    --------
    >>> with_flags("Use header=False (--no-header), or n_samples=500.")
    'Use --no-header, or --samples 500.'
    """
    message = _BOTH_SPELLINGS.sub(r"\1", message)
    message = _LIMITS.sub(lambda found: _FLAGS[found[1]] + " " * bool(found[2]), message)
    return _CHOICES.sub(lambda found: f"--{found[1]} {found[2] or 'none'}", message)


def _aside(message: str) -> None:
    with suppress(OSError):  # the work is still wanted when nobody reads its progress
        _write(f"{message}\n", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
