#!/usr/bin/python3
"""Measures how soon traffic is back after a data plane's crash, with the default timers, under each
protocol. The time runs from the start of the new process.

It needs a network namespace of its own:  unshare -rn bench/recovery.py build [PROTOCOL...]
"""

import importlib
import sys
import time
from pathlib import Path
from typing import Any

from control import import_lab

ROUNDS = 2
ABSENCE = 1  # Seconds from the crash to the restart.


def time_to_recover(row: Any, router: Any) -> float:
    router.dataplane.kill()
    time.sleep(ABSENCE)
    start = time.perf_counter()
    router.dataplane.start()
    row.until_heard(every=0.005)
    return time.perf_counter() - start


def main(build: Path, protocols: list[str]) -> None:
    central = import_lab(build, __doc__)
    rows = importlib.import_module("row")
    for protocol in protocols or rows.PROTOCOLS:
        with central.shared_lab() as lab:
            row = rows.Row(lab, protocol, brisk=False)
            row.until_heard()
            delays = sorted(time_to_recover(row, router) for router in row.routers * ROUNDS)
            print(f"{protocol}: {delays[0]:.2f} to {delays[-1]:.2f} s", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build"), sys.argv[2:])
