import sys

from eegplat.cli import main

sys.exit(main())
