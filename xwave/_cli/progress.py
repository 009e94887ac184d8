"""Show what a long command is doing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0


@contextmanager
def progress() -> Iterator[list[str]]:
    """Once the work has taken a while, keep showing the last step in the yielded list."""
    steps, done, start, live = ["reading"], threading.Event(), time.monotonic(), sys.stderr.isatty()

    def tick() -> None:
        shown = None
        while not done.wait(_QUIET_SECONDS):
            if live or shown != steps[-1]:  # a log gets one line for each step
                shown = steps[-1]
                line = f"{shown}, {time.monotonic() - start:.0f} s"
                print(f"\r{line:<50}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
        if live and shown:
            print(file=sys.stderr)

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield steps
    finally:
        done.set()
        ticker.join()
