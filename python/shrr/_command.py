"""The `tune` command."""

import signal
import sys

from ._native import run_command


def main() -> None:
    # Python's handler only sets a flag, which nothing would look at before the command ends.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    run_command(sys.argv)
