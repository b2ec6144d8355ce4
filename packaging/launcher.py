"""The entry point of the frozen application, and of the child processes that it starts."""

import multiprocessing
import sys

if __name__ == "__main__":
    multiprocessing.freeze_support()

    # This is isolation.CHILD_FLAG, whose import would slow down every start.
    if sys.argv[1:] == ["--internal-read-mat73"]:
        from numerics.io.read.formats.isolation import serve

        serve()
    else:
        from bilmor_gui.cli import main

        sys.exit(main())
