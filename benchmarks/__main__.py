"""Print the table of benchmarks, or only the named parts of it."""

import argparse
import os
import platform
from importlib.metadata import version

from benchmarks import analyses, models, scale
from benchmarks.timing import HEADER

PARTS = {
    part.__name__: part
    for part in (
        models.fit,
        models.sample,
        models.hypernetx,
        models.fixed_size,
        models.curveball,
        models.weighted,
        analyses.validation,
        analyses.comparison,
        analyses.sweep,
        scale.memory,
        scale.growth,
        scale.start_up,
        models.generators,
    )
}
LIBRARIES = ["numpy", "scipy", "numba", "hypernetx", "bicm", "pybirewirex", "xgi", "hypergraphx"]


def main() -> None:
    """Run the parts one after another, printing each row as it is measured."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; use any of: {', '.join(PARTS)}")
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n\n{HEADER}")
    for name in chosen:
        for row in PARTS[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
