"""Real hypergraphs against their models: Figure 9, and the appendix's scatter plots and tables."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

import hnx_erh as erh
from paper.output import COLOURS, GREY, Output, panels

METRICS = {"strength": "σ", "projection_degree": "κ", "disparity": "Y", "cec": "CEC"}


def chung_lu(output: Output, data: dict[str, erh.Incidence]) -> None:
    """Draw the multipliers and the mean strengths of Chung-Lu against those of the HCM."""
    axes = panels(len(data), 3)
    for row, (name, H) in zip(axes, data.items(), strict=True):
        model, root = erh.HCM().fit(H), np.sqrt(H.degrees.sum())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Chung-Lu gives")  # the figure shows what that costs
            strengths = erh.expected(erh.ChungLu().fit(H), "strength")
        for ax, what, rough, exact in (
            (row[0], "node multiplier x", H.degrees / root, model.node_fitness_),
            (row[1], "hyperedge multiplier y", H.sizes / root, model.edge_fitness_),
            (row[2], "mean strength ⟨σ⟩", strengths, erh.expected(model, "strength")),
        ):
            _scatter(ax, rough, exact, name, f"{what}, Chung-Lu", f"{what}, HCM")
    output.figure("appendix-chung-lu", axes)


def reproduce(output: Output, data: dict[str, erh.Incidence], n_samples: int, seed: int) -> None:
    """Compare each data set with the HCM and the RHM."""
    rng = np.random.default_rng(seed)
    disparity, centrality = panels(len(data), 3), panels(1, len(data))[0]
    fits, rates, kept = {}, {}, {}
    for place, (name, H) in enumerate(data.items()):
        model, tables = erh.HCM().fit(H), {}
        for kind, null in (("HCM", model), ("RHM", erh.RHM().fit(H))):
            result = erh.compare(H, null, METRICS, n_samples=n_samples, rng=rng, n_jobs=-1)
            tables[kind] = result.table
            for metric in METRICS:
                fits[name, kind, metric] = _fit(result.table.loc[metric], result.r2[metric])
        if name == "email-Enron" or ("email-Enron" not in data and place == 0):
            output.figure("figure-09-observed-expected", _draw_observed(name, tables["HCM"]))
        _draw_disparity(disparity[place], name, H, model, n_samples, rng)
        rough, sampled = erh.expected(model, "cec"), tables["HCM"].loc["cec", "expected"]
        _scatter(centrality[place], rough, sampled, name, "CEC of ⟨W⟩", "⟨CEC⟩, sampled")
        found = erh.confusion(H, model)
        rates[name] = {rate: getattr(found, rate) for rate in ("tpr", "spc", "ppv", "acc")}
        rates[name]["density"] = H.degrees.sum() / np.prod(H.shape)
        kept[name] = _constraints(H)
    output.figure("appendix-disparity", disparity)
    output.figure("appendix-cec", centrality)
    output.table("table-constraints", pd.concat(kept, names=["data", "model"]))
    output.table("table-confusion", pd.DataFrame(rates).T.rename_axis("data"))
    output.table("table-r2", pd.DataFrame(fits).T.rename_axis(["data", "model", "metric"]))


def _fit(rows: Any, r2: float) -> dict[str, float]:
    """Give R², also as it would be if every node were given the average expected value."""
    observed, expected = rows[["observed", "expected"]].dropna().to_numpy().T
    return {
        "r2": r2,
        "r2_of_average": -((observed.mean() - expected.mean()) ** 2) / observed.var(),
        "share_overestimated": (expected > observed).mean(),
    }


def _constraints(H: erh.Incidence) -> pd.DataFrame:
    """Give the largest gap between each model's means and the data's total, degrees and sizes."""
    models = {
        "RHM": erh.RHM(),
        "partial, nodes": erh.PartialCM("nodes"),
        "partial, hyperedges": erh.PartialCM("edges"),
        "HCM": erh.HCM(),
    }
    gaps = {}
    for name, model in models.items():
        degrees, sizes = model.fit(H).expected_degrees_ - H.degrees, model.expected_sizes_ - H.sizes
        gaps[name] = abs(degrees.sum()), degrees.abs().max(), sizes.abs().max()
    return pd.DataFrame(gaps, ["total_gap", "degree_gap", "size_gap"]).T.round(6)


def _draw_observed(name: str, table: pd.DataFrame) -> Any:
    axes = panels(2, 2)
    for ax, (metric, symbol) in zip(axes.flat, METRICS.items(), strict=True):
        expected, observed = table.loc[metric, "expected"], table.loc[metric, "observed"]
        _scatter(ax, expected, observed, name, f"⟨{symbol}⟩ under the HCM", f"observed {symbol}")
    return axes


def _draw_disparity(
    axes: Any, name: str, H: erh.Incidence, model: erh.HCM, n_samples: int, rng: np.random.Generator
) -> None:
    """Set Y = Σ w² / σ², and its two parts, from formulas against their sampled means."""
    strength = erh.compare(H, model, "strength", n_samples=0).table.loc["strength"]
    below = strength["expected"] ** 2 + strength["std"] ** 2
    ratio = erh.expected(model, "disparity")
    squares, ratios = [], []
    for sample in model.sample_incidences(n_samples, rng=rng):
        squares.append(np.square(list(erh.strength(sample).values()), dtype=float))
        ratios.append(list(erh.disparity(sample).values()))
    for ax, what, formula, samples in (
        (axes[0], "⟨Σ w²⟩", ratio * below, np.nan_to_num(ratios) * squares),
        (axes[1], "⟨σ²⟩", below, squares),
        (axes[2], "⟨Y⟩", ratio, ratios),
    ):
        _scatter(
            ax, formula, pd.DataFrame(samples).mean(), name, f"{what}, formula", f"{what}, sampled"
        )


def _scatter(ax: Any, x: Any, y: Any, title: str, x_label: str, y_label: str) -> None:
    """Draw on logarithmic axes with a diagonal, and count the values that have no place there."""
    points = np.column_stack([x, y])
    shown = (np.isfinite(points) & (points > 1e-12)).all(axis=1)  # less is 0 but for rounding
    points = np.unique(points[shown], axis=0)
    limits = points.min() / 1.3, points.max() * 1.3
    ax.plot(limits, limits, color=GREY, linestyle="--", linewidth=1)
    ax.plot(*points.T, "o", markersize=3.5, markeredgewidth=0, color=COLOURS[0], alpha=0.7)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, xlabel=x_label, ylabel=y_label)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_minor_formatter(ticker.NullFormatter())
        if limits[1] < 100 * limits[0]:  # powers of ten would be too few
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
    left_out = "" if shown.all() else f"\n({(~shown).sum():,} zero or undefined)"
    ax.set_title(title + left_out, fontsize="medium")
