"""Pilot chains, which find how many rounds Curveball needs to forget its starting matrix.

They follow the number of incidences that are in a cell of that matrix. The total would hide a slow
hub, so rows and columns are grouped by the power of two of their length, and every group must
level off.
"""

import math
from typing import NamedTuple

import numpy as np

from hnx_erh.compiled import Floats, Ints
from hnx_erh.ensembles.classes import Classes
from hnx_erh.ensembles.curveball import Start
from hnx_erh.ensembles.trades import Layer, count_kept

__all__ = ["Pilot", "run_pilot"]

SEED = 0
STEPS = 48  # points in a trace, however many rounds it spans
MARGIN = 2  # the distance from the limit falls geometrically, so this squares its fall
MOST_WORK = 2**32  # incidences times rounds, in the longest pilot
MOST_ROUNDS = 2**10, 2**17  # bounds on the length that this work allows


class Pilot(NamedTuple):
    """The mean share of incidences in their starting cell, at each of some `rounds`."""

    rounds: Ints
    shares: dict[str, Floats]
    settled: int | None
    """The round by which every group had levelled off, or None if one never did."""
    enough: int
    """A length of chain with a safe margin, if the pilot `settled`."""


def run_pilot(start: Start) -> Pilot:
    """Run chains from a fixed seed, for longer and longer until they level off early on."""
    chain = start.chain
    total = len(chain.members)
    if not total:  # the margins allow one matrix
        shares = {name: np.ones(1) for name in ("all", "hubs", "large_edges", "slowest")}
        return Pilot(np.zeros(1, np.int64), shares, settled=0, enough=1)

    traded, other = _group(chain.traded), _group(chain.other)
    groups = traded.index, other.index + len(traded)
    n_chains = int(np.clip(2**17 // (total + 256), 2, 128))
    most_rounds = np.clip(MOST_WORK / (total * n_chains), *MOST_ROUNDS)
    rng, stride = np.random.default_rng(SEED), 1
    while True:
        kept = np.zeros((n_chains, STEPS + 1, len(traded) + len(other)), np.int64)
        count_kept(rng, chain, groups, stride, kept)
        steps = _settling_steps(kept)
        moved = (kept[:, -1] != kept[:, 0]).any()
        settled = int(steps.max()) * stride if moved and steps.max() <= STEPS * 0.4 else None
        if settled is not None or 2 * stride * STEPS > most_rounds:
            break
        stride *= 2

    mean = kept.mean(axis=0)
    longest = [
        group[np.diff(layer.starts).argmax()]
        for group, layer in zip(groups, (chain.traded, chain.other), strict=True)
    ]
    hubs, large_edges = longest[::-1] if start.by_column else longest
    counts = {
        "all": mean.sum(axis=1),
        "hubs": mean[:, hubs],
        "large_edges": mean[:, large_edges],
        "slowest": mean[:, steps.argmax()],
    }
    # A small matrix starts so near the limit that twice its settling time is no margin.
    floor = min(100, math.ceil(20_000 / total))
    return Pilot(
        np.arange(STEPS + 1) * stride,
        {name: count / count[0] for name, count in counts.items()},
        settled,
        enough=max(MARGIN * (settled or 0), floor, 16),
    )


def _group(layer: Layer) -> Classes:
    blocks = np.repeat(np.arange(len(layer.bounds) - 1), np.diff(layer.bounds))
    return Classes.of(64 * blocks + np.frexp(np.diff(layer.starts))[1])


def _settling_steps(kept: Ints) -> Ints:
    """Find where each group's mean first comes within a standard error of its late level."""
    late = kept[:, STEPS // 2 :]
    level = late.mean(axis=(0, 1)) + late.std(axis=(0, 1)) / math.sqrt(len(kept))
    steps: Ints = (kept.mean(axis=0) <= level).argmax(axis=0)
    return steps
