import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, exactly as given, and return the path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="session")
def members():
    """Turn an Incidence into a dict from each hyperedge to the set of its nodes."""

    def as_dict(data):
        nodes, dense = data.nodes.tolist(), data.matrix.toarray()
        return {
            edge: {nodes[row] for row in dense[:, column].nonzero()[0]}
            for column, edge in enumerate(data.edges.tolist())
        }

    return as_dict
