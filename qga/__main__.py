import sys

# Python put the working folder first, where a user's scipy.py would stand in for the library.
if not sys.flags.safe_path:
    sys.path.append(sys.path.pop(0))

from qga.cli.main import main

sys.exit(main())
