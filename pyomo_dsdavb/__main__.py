"""`python -m pyomo_dsdavb` is `hybrid-dsda`."""

import sys

from pyomo_dsdavb.cli import main

if __name__ == "__main__":
    sys.exit(main())
