"""`python -m bilmor_gui` is the `bilmor` command."""

import sys

from bilmor_gui.cli import main

if __name__ == "__main__":
    sys.exit(main())
