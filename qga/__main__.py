import sys

from qga.cli.main import main

sys.exit(main())
