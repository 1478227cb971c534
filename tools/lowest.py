"""Print the lowest version of each dependency that pyproject.toml allows, as pip's constraints.

python tools/lowest.py > lowest.txt
"""

import re
import tomllib
from pathlib import Path

#: The extras that hold our own tools, which no user installs.
OWN_EXTRAS = ("bench", "dev", "dev-warehouse")


def pins(project: dict) -> list[str]:
    """`name==version` for every package that a user may install with episql."""
    extras = project["optional-dependencies"]
    required = project["dependencies"] + [
        text for extra, listed in extras.items() if extra not in OWN_EXTRAS for text in listed
    ]
    found = []
    for text in required:
        if not (floor := re.match(r"([\w.-]+)>=([\d.]+)", text)):
            raise SystemExit(f"{text} has no lowest version. Write it as name>=version.")
        found.append("==".join(floor.groups()))
    return sorted(set(found))


if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    print("\n".join(pins(settings["project"])))
