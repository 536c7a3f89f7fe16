"""The `multistatic` command."""

import signal
import sys

from ._native import run_command


def main() -> None:
    # Python would see Ctrl-C only once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(run_command(["multistatic", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
