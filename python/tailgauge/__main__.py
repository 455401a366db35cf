"""The `tailgauge` command, which `python -m tailgauge` runs too."""

import signal
import sys
from importlib import metadata
from pathlib import Path

from . import _native


def main(command: Path | None = None) -> int:
    """Runs the command line on this process's arguments, and gives its exit code."""
    # Python's handler only leaves a note for Python code, and none runs until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(command or Path(sys.argv[0]), sys.argv[1:])


def _installed_command() -> Path | None:
    installed = metadata.distributions(name="tailgauge")
    files = (file for distribution in installed for file in distribution.files or [])
    return next((Path(str(file.locate())).resolve() for file in files if file.name == "tailgauge"), None)


if __name__ == "__main__":
    sys.exit(main(_installed_command()))
