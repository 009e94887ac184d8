"""The `xwave` command."""

import argparse
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from .commands import demo, denoise, design, info
from .notes import say

_COMMANDS = {"demo": demo, "design": design, "info": info, "denoise": denoise}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    examples = "examples:\n" + "\n".join(module.EXAMPLES.splitlines()[0] for module in _COMMANDS.values())
    parser = _Parser("xwave", description="Design wavelets and run them.", epilog=examples, formatter_class=layout)
    parser.add_argument("--version", action="version", version=f"xwave {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        epilog = f"{getattr(module, 'DETAILS', '')}\n\nexamples:\n{module.EXAMPLES}".lstrip()
        module.add_arguments(
            commands.add_parser(name, help=module.HELP, description=module.HELP, epilog=epilog, formatter_class=layout)
        )
    return parser


def _is_closed_pipe(error: OSError) -> bool:
    return error.errno == errno.EPIPE or (os.name == "nt" and error.errno == errno.EINVAL and not error.filename)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A user's mistake is one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a wavelet's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            _COMMANDS[args.command].run(args)
        sys.stdout.flush()
    except OSError as error:
        if _is_closed_pipe(error):  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        say("error", str(error) or "out of memory")
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    return 1
