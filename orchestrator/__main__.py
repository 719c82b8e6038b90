"""`python -m orchestrator`."""

import os
import sys

if __name__ == "__main__":
    # Python puts the current folder first, where a user's random.py would hide a library.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))

    from orchestrator.cli import main

    main()
