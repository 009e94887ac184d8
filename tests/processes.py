"""Run code in a fresh Python."""

import os
import subprocess
import sys
import textwrap


def script(code, *, prelude="import sys, numpy as np, xwave\n", **environment):
    """Return the words that `code` prints."""
    command = [sys.executable, "-c", prelude + textwrap.dedent(code)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()
