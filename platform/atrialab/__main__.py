"""`python -m atrialab`."""

import sys

from atrialab._cli import main

if __name__ == "__main__":
    sys.exit(main())
