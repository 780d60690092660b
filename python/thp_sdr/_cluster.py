"""An experiment on a Dask cluster: each point of a sweep, or seed of a comparison, is one task.

A task depends on nothing but the settings and its number. So it gives the same on any worker, and
Dask simply runs it again if its worker dies.
"""

import sys
from collections.abc import Mapping
from typing import Any

from ._flags import is_list
from ._run import Progress, ProgressOption, Result, Run

#: Written once, by the client, from the gathered parts.
_FILES = ("csv", "plot", "force")
#: These need a clock, a radio or a journal of this machine.
_LOCAL = ("realtime", "device", "tx_device", "rx_device", "results")


def _work_out(
    number: int, command: str, flowgraph: Any, options: Mapping[str, Any]
) -> tuple[int, str | None]:
    run = Run(command, flowgraph, options, only=number)
    run.finish()
    return run.command.parts()


def spread(
    client: Any, command: str, flowgraph: Any, options: Mapping[str, Any], progress: ProgressOption
) -> list[Result]:
    from distributed import as_completed

    for name in _LOCAL:
        if options.get(name):
            raise ValueError(f"{name} cannot be used with a client")
    # Every task reads them, and an iterator can be read only once.
    options = {name: list(value) if is_list(value) else value for name, value in options.items()}
    # The cluster decides how many tasks share a machine.
    shared = {"threads": 1} if command == "ber" else {}
    shared |= {name: value for name, value in options.items() if name not in _FILES}
    # There is no such part, so this only checks the settings and counts.
    count, _ = _work_out(sys.maxsize, command, flowgraph, shared)
    futures = [
        client.submit(_work_out, number, command, flowgraph, shared, pure=False) for number in range(count)
    ]
    display = Progress(progress)
    try:
        for done, future in enumerate(as_completed(futures), 1):  # type: ignore[no-untyped-call]
            future.result()
            display.show(done / count, f"{done} of {count} tasks")
        given = [outcome for _, outcome in client.gather(futures)]
    finally:
        display.clear()
        client.cancel(futures)
    return Run(command, flowgraph, options, given=given).finish()
