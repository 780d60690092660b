"""A link that runs in the background."""

import json
import weakref
from typing import Any

from ._commands import Path
from ._run import ProgressOption, Result, Run, pass_on_log

#: The air time of a link that nothing but `stop` is to end.
_ENDLESS_S = 1e6


class Link:
    """A running link, to watch and to steer. It takes what `loopback` does.

    `role` may also be "tx" or "rx". With no flowgraph, `duration`, `frames` or `input`, it runs
    until `stop`, or the end of its `with` block. Use `realtime=True` to pace it by the clock.
    """

    def __init__(self, flowgraph: Path | None = None, *, role: str = "loopback", **options: Any) -> None:
        if role not in ("loopback", "tx", "rx"):
            raise ValueError(f"role is {role!r}, but must be loopback, tx or rx")
        if flowgraph is None and all(options.get(key) is None for key in ("duration", "frames", "input")):
            options["duration"] = _ENDLESS_S
        self._run = Run(role, flowgraph, options)
        weakref.finalize(self, self._run.abandon)
        # Waits for the start, so that bad settings are raised here.
        self.summary()

    @property
    def is_running(self) -> bool:
        """Whether the link has not ended yet."""
        return not self._run.command.wait(0.0)

    def summary(self) -> Result:
        """The counts so far. If the link has failed, this raises its error."""
        text = self._run.command.summary()
        pass_on_log()
        summary: Result = self.wait(progress=False) if text is None else json.loads(text)
        return summary

    def steer(
        self,
        *,
        snr: float | None = None,
        cfo: float | None = None,
        doppler: float | None = None,
        scheme: Any = None,
    ) -> None:
        """Changes the simulated channel, or the scheme, which may be a precoder, from the next frame on."""
        for key, value in {"snr_db": snr, "cfo": cfo, "doppler_hz": doppler}.items():
            if value is not None:
                self._run.command.steer(json.dumps({key: float(value)}, allow_nan=False))
        if scheme is not None:
            self._run.command.steer(json.dumps({"scheme": self._run.register(scheme)}))

    def wait(self, *, progress: ProgressOption = None) -> Result:
        """Waits for the end, and returns the summary."""
        return self._run.finish(progress)[-1]

    def stop(self) -> Result:
        """Ends the link, and returns the summary."""
        self._run.command.stop()
        return self.wait(progress=False)

    def __enter__(self) -> "Link":  # noqa: PYI034 (Python 3.10 has no Self)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self.stop()
        else:
            self._run.abandon()
