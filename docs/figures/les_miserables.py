"""Draw the README's figure: ``python docs/figures/les_miserables.py [OUTPUT]``."""

import sys
from pathlib import Path

import hnx_erh as erh

H = erh.datasets.les_miserables()
links = erh.validated_projection(H, erh.HCM("fixed-size").fit(H))
output = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("les-miserables.png")
links.plot(names="name").figure.savefig(output, dpi=90, bbox_inches="tight")
