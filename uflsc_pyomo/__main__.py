import sys

from uflsc_pyomo.cli import main

sys.exit(main())
