"""Stopping cleanly at Ctrl-C or ``kill``, and not at all while files are put in place."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

__all__ = ["stopping_on_signals", "uninterrupted"]


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Turn Ctrl-C into KeyboardInterrupt and SIGTERM into SystemExit, so that clean-up runs."""
    received = []

    def stop(number: int, _: object = None) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    def try_again(swallowed: Any) -> None:  # Python drops what is raised within a __del__
        if received and swallowed.exc_type in (KeyboardInterrupt, SystemExit):
            timer = threading.Timer(0.05, signal.raise_signal, received[:1])
            timer.daemon = True
            timer.start()
        else:
            usual_hook(swallowed)

    usual_hook, sys.unraisablehook = sys.unraisablehook, try_again
    with _handled_by(stop):
        try:
            yield
        except Exception:
            if received:  # compiled code passes an interruption on as some other error
                stop(received[0])
            raise
        finally:
            sys.unraisablehook = usual_hook


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back both signals until the block ends."""
    received: list[int] = []
    with _handled_by(lambda number, _: received.append(number)):
        yield
    if received:
        signal.raise_signal(received[0])


@contextmanager
def _handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, handler)
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)
