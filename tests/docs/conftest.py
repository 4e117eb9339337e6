"""What the tests of the pages and of the tutorials share."""

import re

import pytest


@pytest.fixture
def check_needs(request):
    """Skip if some code needs a package or a data set that is not here, so nothing is fetched."""

    def check(code):
        for package in re.findall(r"^(?:from|import) (bicm|distributed|xgi)\b", code, re.M):
            pytest.importorskip(package)
        calls = re.findall(r"datasets\.fetch\((.*?)\)", code)
        for name in calls:
            assert re.fullmatch(r'"[\w-]+"', name), "Name the data set in the call to fetch."
            if not (request.getfixturevalue("data_folder") / name.strip('"')).is_dir():
                pytest.skip(f"HNX_ERH_DATA has no folder {name}")

    return check
