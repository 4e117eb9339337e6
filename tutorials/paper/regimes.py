"""Random hypergraphs as they fill: Figures 2 to 7, and the partial models of the appendix."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hnx_erh as erh
from paper.output import COLOURS, GREY, Output, panels

N, L = 300, 1000
DENSITIES = np.geomspace(1e-6, 1, 25)

# For each count: what it is a share of, its name in words, and its threshold.
COUNTS = {
    "empty_edges": (L, "empty hyperedges", "filling"),
    "parallel_pairs": (math.comb(L, 2), "parallel pairs", "multiple_resolution"),
    "isolated_edges": (L, "isolated hyperedges", "percolation"),
}


def reproduce(output: Output, n_samples: int, seed: int, n_points: int) -> None:
    """Sweep the four models, with `n_points` densities in each line of theory."""
    rng = np.random.default_rng(seed)
    f, g = 1 + rng.pareto(2, N), 1 + rng.pareto(2, L)
    models = {
        "RHM": erh.RHM.from_density(N, L, 0.5),
        "fitness": erh.FitnessModel(f, g, density=0.5),
        "partial, nodes": erh.FitnessModel(f, np.ones(L), density=0.5),
        "partial, hyperedges": erh.FitnessModel(np.ones(N), g, density=0.5),
    }
    # Parallel pairs return only in the last per cent, which a logarithmic grid steps over.
    fine = [*np.geomspace(1e-6, 1, n_points), 0.98, 0.99, 0.995, 0.999]
    theory = {n: erh.sweep(models[n], fine, COUNTS, n_samples=0).table for n in ("RHM", "fitness")}
    found = {name: erh.thresholds(model).table for name, model in models.items()}
    sampled = {}
    for name, model in models.items():
        densities = [*DENSITIES, found[name].loc["filling", "density"]]
        sampled[name] = erh.sweep(model, densities, n_samples=n_samples, rng=rng, n_jobs=-1).table

    for first, name in ((2, "RHM"), (5, "fitness")):
        for number, metric in enumerate(COUNTS, first):
            axes = _draw_count(metric, name, theory[name], sampled[name], found[name])
            output.figure(f"figure-{number:02}-{name.lower()}-{metric.replace('_', '-')}", axes)
    output.figure("appendix-partial-models", _draw_partial_models(theory, sampled, found))
    output.table("sweeps", pd.concat(sampled, names=["model"]), show=False)
    output.table("thresholds", pd.concat(found, names=["model"]).drop(columns="passed"))
    output.table("at-thresholds", _at_thresholds(models, found, 10 * n_samples, rng))


def _at_thresholds(
    models: dict[str, Any], found: dict[str, pd.DataFrame], n_samples: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Measure each count at its threshold, and for the RHM also where the paper does."""
    rows = {}
    for name in ("RHM", "fitness"):
        for metric, (_, _, threshold) in COUNTS.items():
            places = {"exact threshold": found[name].loc[threshold, "density"]}
            if name == "RHM":
                places["large-N threshold"] = found[name].loc[threshold, "rhm_large_n"]
            if (name, metric) == ("RHM", "parallel_pairs"):
                places["ln L / N"] = math.log(L) / N
            for place, density in places.items():
                result = erh.sweep(models[name], density, metric, n_samples=n_samples, rng=rng)
                rows[name, metric, place] = result.table.reset_index("density").iloc[0]
    table = pd.DataFrame(rows).T.rename_axis(["model", "metric", "at"])
    return table.drop(columns=["lower", "upper"]).astype({"n_samples": int})


def _draw_count(
    metric: str, name: str, theory: pd.DataFrame, sampled: pd.DataFrame, found: pd.DataFrame
) -> Any:
    total, words, threshold = COUNTS[metric]
    axes = panels(1, 3 if metric == "isolated_edges" else 2, height=3.8)[0]
    lines, dots = theory.loc[metric], sampled.loc[metric]
    axes[0].plot(lines.index, lines["expected"] / total, color=COLOURS[1], label="theory")
    _dots(axes[0], dots, total, color=COLOURS[0], label="samples, 95% interval")
    axes[0].set_ylabel(f"share of {words}")
    axes[1].plot(lines.index, lines["at_least_one"], color=COLOURS[1])
    # Resampling yes-or-no values gives a binomial count, so this is the bootstrap interval.
    n, share = dots["n_samples"], dots["sampled_at_least_one"]
    lower, upper = stats.binom.interval(0.95, n, share) / n.to_numpy()
    _dots(axes[1], dots.assign(sampled=share, lower=lower, upper=upper), 1, color=COLOURS[0])
    axes[1].set_ylabel("P(at least one)")
    if metric == "isolated_edges":
        _dots(axes[2], sampled.loc["largest_component"], 1, color=COLOURS[0])
        axes[2].set_ylabel("share of nodes in the\nlargest component")
    for ax in axes:
        _mark(ax, found, threshold)
    axes[0].figure.suptitle(f"{words.capitalize()} in the {name} ensemble")
    _legend(axes[0], 3)
    return axes


def _draw_partial_models(
    theory: dict[str, pd.DataFrame],
    sampled: dict[str, pd.DataFrame],
    found: dict[str, pd.DataFrame],
) -> Any:
    axes = panels(1, 2, 5.2, 4.6)[0]
    pairs = ("RHM", "partial, nodes"), ("fitness", "partial, hyperedges")
    for ax, (full, partial) in zip(axes, pairs, strict=True):
        for metric, colour, marker in zip(COUNTS, COLOURS, "os^", strict=False):
            total, words, _ = COUNTS[metric]
            lines = theory[full].loc[metric, "expected"] / total
            ax.plot(lines.index, lines, color=colour, linewidth=1)
            _dots(ax, sampled[partial].loc[metric], total, color=colour, marker=marker, label=words)
        _mark(ax, found[full], "filling")  # that of multiple resolution would lie on top of it
        ax.set_title(f"lines: {full}; dots: {partial}", fontsize="medium")
        ax.set_ylabel("share")
    _legend(axes[0], 4)
    return axes


def _dots(ax: Any, rows: Any, total: int, marker: str = "o", **style: Any) -> None:
    ax.plot(rows.index, rows["sampled"] / total, marker, markersize=4, **style)
    ax.vlines(rows.index, rows["lower"] / total, rows["upper"] / total, color=style["color"])


def _mark(ax: Any, found: pd.DataFrame, threshold: str) -> None:
    label = f"{threshold.replace('_', ' ')} threshold"
    ax.axvline(found.loc[threshold, "density"], color=GREY, linestyle="--", label=label, zorder=1)
    ax.set(xscale="log", xlabel="density", ylim=(-0.05, 1.05))


def _legend(ax: Any, n_columns: int) -> None:
    keys = ax.get_legend_handles_labels()
    ax.figure.legend(*keys, loc="outside lower center", ncols=n_columns, frameon=False)
