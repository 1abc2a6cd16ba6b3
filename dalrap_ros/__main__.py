"""`python -m dalrap_ros` is `dalrap`."""

import sys

from dalrap_ros.cli import main

sys.exit(main())
