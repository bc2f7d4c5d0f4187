"""`python -m hemt_fenicsx` is the `hemt` command."""

import sys

from hemt_fenicsx.cli import main

if __name__ == "__main__":
    sys.exit(main())
