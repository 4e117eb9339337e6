"""Metrics by name, from users and from other packages."""

import hypernetx as hnx
import naive
import pytest

import hnx_erh as erh
from hnx_erh.metrics import registry


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_METRICS", dict(registry._METRICS))


def observed(name):
    table = erh.compare(naive.TOY, erh.RHM().fit(naive.TOY), [name], n_samples=2, rng=0).table
    return table["observed"].item()


def test_both_forms_of_the_decorator():
    def is_hypernetx(H):
        return isinstance(H, hnx.Hypergraph)

    assert erh.register_metric(is_hypernetx) is is_hypernetx
    erh.register_metric(name="widest", takes="incidence")(lambda data: data.sizes.max())
    assert {"is_hypernetx", "widest", "cec"} <= set(erh.list_metrics())
    assert (observed("is_hypernetx"), observed("widest")) == (1, 4)


def test_mistakes():
    with pytest.raises(erh.InputError, match="'strength' is taken"):
        erh.register_metric(len, name="strength")
    with pytest.raises(erh.InputError, match="'hypergraph', 'incidence'"):
        erh.register_metric(takes="matrix")
    with pytest.raises(erh.InputError, match=r"'strenght'.*'cec'.*'strength'"):
        observed("strenght")


def test_entry_points(tmp_path, monkeypatch):
    (tmp_path / "plain_plugin.py").write_text("def order(H):\n    return len(H.nodes)\n")
    (tmp_path / "decorated_plugin.py").write_text(
        "import hnx_erh\n"
        "@hnx_erh.register_metric(takes='incidence')\n"
        "def width(data):\n    return data.shape[1]\n"
    )
    info = tmp_path / "plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[hnx_erh.metrics]\nn_nodes = plain_plugin:order\nwidth = decorated_plugin:width\n"
        "broken = no_such_module:f\nstrength = plain_plugin:order.__call__\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry._load_plugins.cache_clear()
    with pytest.warns(erh.ERHWarning) as caught:
        erh.list_metrics()
    assert ["broken" in str(w.message) for w in caught] == [True, False]
    assert "'strength' is taken" in str(caught[1].message)
    assert (observed("n_nodes"), observed("width")) == (6, 5)
