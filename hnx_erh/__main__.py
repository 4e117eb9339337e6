"""``python -m hnx_erh`` is the command ``hnx-erh``."""

import sys

from hnx_erh.cli import main

if __name__ == "__main__":
    sys.exit(main())
