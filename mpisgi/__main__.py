"""`python -m mpisgi`."""

import sys

from mpisgi.cli import main

if __name__ == "__main__":
    sys.exit(main())
