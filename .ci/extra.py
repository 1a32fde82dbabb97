"""Print the requirements of one extra in pyproject.toml, with those of the extras that it includes."""

import sys
import tomllib
from pathlib import Path

EXTRAS = tomllib.loads(Path("pyproject.toml").read_text())["project"]["optional-dependencies"]


def requirements(extra: str) -> list[str]:
    found = []
    for line in EXTRAS[extra]:
        if line.startswith("planwatch["):
            for included in line.removeprefix("planwatch[").removesuffix("]").split(","):
                found += requirements(included)
        else:
            found.append(line)
    return found


print("\n".join(requirements(sys.argv[1])))
