import sys

# `python -m` looks for modules in the working folder first, where the data may have brought some.
if not sys.flags.safe_path and sys.argv[0] == __file__:
    del sys.path[0]

from uflsc_pyomo.cli import main

sys.exit(main())
