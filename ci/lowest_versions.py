"""Print pyproject.toml's lower bounds as exact versions, for pip's `--constraint`."""

import re
import tomllib
from pathlib import Path


def requirements() -> list[str]:
    """Every requirement of the build, the package and its extras, but for the package itself."""
    settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
    project = settings["project"]
    groups = [settings["build-system"]["requires"], project["dependencies"]]
    groups += project["optional-dependencies"].values()
    return [one for group in groups for one in group if not one.startswith(project["name"])]


def lower_bounds() -> dict[str, str]:
    found = (re.match(r"([\w.-]+) *[>=]= *([\w.]+)", one) for one in requirements())
    return {one[1]: one[2] for one in found if one}


if __name__ == "__main__":
    for name, version in lower_bounds().items():
        print(f"{name}=={version}")
