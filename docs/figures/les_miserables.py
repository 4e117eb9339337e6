"""Draw the README's figure: ``python docs/figures/les_miserables.py [OUTPUT]``."""

import sys
from pathlib import Path

import hnx_erh as erh

codes = erh.datasets.les_miserables()
H = {scene: [codes.nodes[n].name for n in cast] for scene, cast in codes.incidence_dict.items()}
links = erh.validated_projection(H, erh.HCM("fixed-size").fit(H))
output = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("les-miserables.png")
links.plot().figure.savefig(output, dpi=90, bbox_inches="tight")
