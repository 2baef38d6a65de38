import sys

from brightrate.cli import main

sys.exit(main())
