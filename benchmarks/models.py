"""Fitting and sampling."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import hnx_erh as erh
from benchmarks import peers
from benchmarks.timing import REFERENCE_DATA, Row, best, faster, load, within


def sample_time(model: erh.HCM) -> float:
    """Time one more sample as an Incidence."""
    return best(partial(next, model.sample_incidences(10**9, rng=0)))


def fit() -> Iterator[Row]:
    """Fit the HCM, each library from its own form of the data."""
    for name in REFERENCE_DATA:
        neighbors = peers.adjacency_list(load(name))
        theirs = best(partial(peers.bicm_fit, adjacency_list=neighbors))
        ours = best(partial(erh.HCM().fit, load(name)))
        yield faster("Fit the HCM", name, ours, "`bicm`, from an adjacency list", theirs, 10)
        # As a dict of hyperedges this is the dual, whose fit is the same.
        ours = best(partial(erh.HCM().fit, neighbors))
        yield faster("Fit the HCM from that same list", name, ours, "`bicm`", theirs, None)


def sample() -> Iterator[Row]:
    """Draw from the canonical HCM."""
    for name, least in zip(REFERENCE_DATA, (10, 75, 75), strict=True):
        theirs = best(partial(peers.bicm_sample, peers.bicm_probabilities(load(name))))
        ours = sample_time(erh.HCM().fit(load(name)))
        yield faster("A sample as an `Incidence`", name, ours, "`sample_bicm`", theirs, least)
    for name in (*REFERENCE_DATA, "congress-bills"):
        floor = best(
            partial(np.random.default_rng(0).standard_exponential, load(name).degrees.sum())
        )
        ours = sample_time(erh.HCM().fit(load(name)))
        peer = "numpy, an exponential for each incidence"
        yield within("A sample as an `Incidence`", name, ours, peer, floor, 4)


def hypernetx() -> Iterator[Row]:
    """Draw an ``hnx.Hypergraph``."""
    from hypernetx.algorithms import generative_models

    for name in REFERENCE_DATA:
        theirs = best(partial(generative_models.chung_lu_hypergraph, *peers.margins(load(name))))
        ours = best(erh.HCM().fit(load(name)).sample)
        peer = "HyperNetX's `chung_lu_hypergraph`"
        yield faster("A sample as an `hnx.Hypergraph`", name, ours, peer, theirs, 15)


def fixed_size() -> Iterator[Row]:
    """Draw from the fixed-size HCM."""
    for name in REFERENCE_DATA:
        ours, canonical = (
            sample_time(erh.HCM(e).fit(load(name))) for e in ("fixed-size", "canonical")
        )
        yield within("A fixed-size sample", name, ours, "a canonical one", canonical, 3)


def curveball() -> Iterator[Row]:
    """Draw with both margins exact."""
    from pybirewirex import rewire_bipartite

    for name, least in zip(REFERENCE_DATA, (2, 5, 5), strict=True):
        matrix, model = load(name).matrix, erh.HCM("microcanonical").fit(load(name))
        inputs = matrix, matrix.astype(np.int16).toarray()
        theirs = min(best(partial(rewire_bipartite, given, seed=0)) for given in inputs)
        data = f"{name} ({model.rounds_} rounds)"
        yield faster("A Curveball sample", data, sample_time(model), "`pybirewirex`", theirs, least)


def weighted() -> Iterator[Row]:
    """Fit real counts: how often each pupil has a contact in each five minutes."""
    data = load("contact-primary-school")
    _, slot = np.unique(data.edge_properties["time"] // 300, return_inverse=True)
    nodes, edges = data.matrix.nonzero()
    counts = np.zeros((data.shape[0], slot.max() + 1), int)
    np.add.at(counts, (nodes, slot[edges]), 1)
    theirs = best(partial(peers.bicm_fit, biadjacency=counts))
    model = erh.WeightedHCM()
    name = f"school contacts by time, {counts.shape[0]} × {counts.shape[1]}"
    ours = best(partial(model.fit, counts))
    yield faster("Fit the weighted HCM", name, ours, "`bicm`'s discrete BiWCM", theirs, 10)


def generators() -> Iterator[Row]:
    """Run other libraries' generators. Their models differ from ours, so there is no target."""
    import xgi
    from hypergraphx import Hypergraph
    from hypergraphx.generation.configuration_model import configuration_model

    for name in REFERENCE_DATA:
        data = load(name)
        theirs = best(partial(xgi.chung_lu_hypergraph, *peers.margins(data), seed=0))
        ours = sample_time(erh.HCM().fit(data))
        yield faster("A sample as an `Incidence`", name, ours, "xgi's Chung-Lu", theirs, None)
        distinct = erh.to_incidence(
            sorted(set(map(tuple, peers.adjacency_list(data.dual()).values())))
        )
        hyperedges = [tuple(edge) for edge in peers.adjacency_list(distinct.dual()).values()]
        steps = 10 * len(hyperedges)
        theirs = best(partial(configuration_model, Hypergraph(hyperedges), n_steps=steps, seed=0))
        ours = sample_time(erh.HCM("microcanonical").fit(distinct))
        peer = "hypergraphx's configuration model, 10 steps a hyperedge"
        yield faster("A Curveball sample", f"{name}, repeats merged", ours, peer, theirs, None)
