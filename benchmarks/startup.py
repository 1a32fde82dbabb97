"""How long small commands take from start to exit, beside an interpreter that does nothing."""

import subprocess
import sys
from functools import partial

from benchmarks.harness import duration, side_by_side, table

COMMANDS = [
    "--help",
    "replay turnaround --json",
    "replay turnaround",
    "check fit-out",
    "replay paper-one-way-cycle",
]


def run(*arguments):
    assert subprocess.run([sys.executable, *arguments], capture_output=True, check=False).returncode in (0, 1)


def main():
    contenders = [partial(run, "-m", "adapters.cli", *command.split()) for command in COMMANDS]
    bare, *times = side_by_side([partial(run, "-c", "pass"), *contenders])
    rows = [
        [f"`planwatch {command}`", duration(seconds), f"{seconds / bare:.1f}×"]
        for command, seconds in zip(COMMANDS, times, strict=True)
    ]
    table(
        f"Start to exit; `python -c pass` takes {duration(bare)}", ["command", "time", "against that"], rows
    )


if __name__ == "__main__":
    main()
