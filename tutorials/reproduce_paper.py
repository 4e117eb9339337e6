"""Redraw the computed figures and tables of the paper, through the public API of hnx_erh.

The paper is Saracco, Petri, Lambiotte and Squartini, "Entropy-based models to randomise
real-world hypergraphs". The data sets are those of Benson, Abebe, Schaub, Jadbabaie and Kleinberg
(2018). They are read from the folder HNX_ERH_DATA, or downloaded once.
"""

import argparse
import os
from pathlib import Path

from paper import networks, real_data, regimes
from paper.output import Output

import hnx_erh as erh

DATA_SETS = ["contact-primary-school", "email-Enron", "NDC-classes"]


def load(quick: bool) -> dict[str, erh.Incidence]:
    """Load the data. A quick run downloads nothing, and falls back on Les Misérables."""
    folder = os.environ.get("HNX_ERH_DATA")
    names = [
        n for n in DATA_SETS if not quick or (folder and Path(folder, n).expanduser().is_dir())
    ]
    data = {name: erh.datasets.fetch(name) for name in names}
    return data or {"Les Misérables": erh.to_incidence(erh.datasets.les_miserables())}


def main() -> None:
    """Read the options, and write everything."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("paper-figures"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="20 samples, and no downloads")
    parser.add_argument("--samples", type=int, metavar="N", help="for each point (default: 1000)")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    options = parser.parse_args()
    n_samples = (20 if options.quick else 1000) if options.samples is None else options.samples
    if n_samples < 2 or options.seed < 0:
        parser.error("--samples must be at least 2, and --seed at least 0")
    if options.output.exists() and (options.output.is_file() or any(options.output.iterdir())):
        parser.error(f"{options.output} is in use. Name a new or empty folder with -o")
    try:
        data = load(options.quick)
        # The paper's appendix also tests the Chung-Lu approximation on this one.
        extra = {} if options.quick else {"congress-bills": erh.datasets.fetch("congress-bills")}
    except erh.ERHError as error:
        parser.exit(1, f"{error}\n")

    output = Output(options.output)
    regimes.reproduce(output, n_samples, options.seed, n_points=49 if options.quick else 121)
    real_data.chung_lu(output, data | extra)
    real_data.reproduce(output, data, n_samples, options.seed)
    networks.reproduce(output, data, options.seed)


if __name__ == "__main__":
    main()
