"""`python -m jaxdpg`."""

import sys

from jaxdpg.cli import main

if __name__ == "__main__":
    sys.exit(main())
