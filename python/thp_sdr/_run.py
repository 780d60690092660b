"""Runs one command in Rust, while Python shows its progress and takes Ctrl-C."""

import json
import logging
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from . import _flags, _native
from ._precoder import PrecoderError, Registration

Result: TypeAlias = dict[str, Any]
#: True or False, or a function of the share done (None if unknown) and a line of text.
ProgressOption: TypeAlias = bool | Callable[[float | None, str], object] | None

_POLL_S = 0.1
_QUIET_S = 1.0
_LEVELS = {"ERROR": logging.ERROR, "WARN": logging.WARNING, "INFO": logging.INFO}


class Progress:
    """One line that is redrawn, which a terminal and a notebook can both show."""

    def __init__(self, option: ProgressOption) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._option = is_watched if option is None else option
        self._shown_from = time.monotonic() + (_QUIET_S if option is None else 0.0)
        self._width = 0

    def show(self, share: float | None, text: str) -> None:
        if callable(self._option):
            self._option(share, text)
        elif self._option and time.monotonic() >= self._shown_from:
            bar = "" if share is None else f"{'█' * round(20 * min(share, 1)):░<20} {min(share, 1):4.0%} "
            self._draw(bar + text)

    def clear(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r{line:<{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)


def pass_on_log() -> None:
    for line in _native.take_log().splitlines():
        level, _, text = line.strip().partition(" ")
        logging.getLogger("thp_sdr").log(_LEVELS.get(level, logging.INFO), text if level in _LEVELS else line)


class Run:
    """A command that has been started. `native` goes to `_native.Command`."""

    def __init__(self, command: str, file: Any, options: Mapping[str, Any], **native: Any) -> None:
        self._precoders: list[Registration] = []
        self._printed = b""
        try:
            schemes = {key: self._named(options[key]) for key in ("scheme", "schemes") if key in options}
            self.command = _native.Command([command, *_flags.words({**options, **schemes}, file)], **native)
        except BaseException:
            self._release()
            raise

    def _named(self, scheme: Any) -> Any:
        if callable(scheme):
            self._precoders.append(Registration(scheme))
            return self._precoders[-1].name
        return [self._named(entry) for entry in scheme] if _flags.is_list(scheme) else scheme

    def _release(self) -> None:
        while self._precoders:
            self._precoders.pop().release()

    def register(self, scheme: Any) -> str:
        """The name of a scheme or a precoder, which holds until the run has been collected."""
        return str(self._named(scheme))

    def finish(self, progress: ProgressOption = False) -> list[Result]:
        """Waits for the results. If the wait is broken off, the run stops and closes its files first."""
        display = Progress(progress)
        try:
            while not self.command.wait(_POLL_S):
                pass_on_log()
                display.show(*self.command.progress())
        except BaseException:
            self.abandon()
            raise
        finally:
            display.clear()
            pass_on_log()
        try:
            self._check()
        finally:
            self._release()
        self._printed += self.command.take_results()
        results: list[Result] = json.loads(b"[" + b",".join(self._printed.splitlines()) + b"]")
        return results

    def abandon(self) -> None:
        self.command.stop()
        while not self.command.wait(_POLL_S):
            pass
        self._release()

    def _check(self) -> None:
        try:
            self.command.check()
        except RuntimeError as error:
            if not str(error).startswith("precoder "):
                raise
            failures = (own.failure for own in self._precoders if own.failure is not None)
            raise next(failures, PrecoderError(str(error))) from None
