"""Makes the weights that ship in the package. `make train` runs it."""

import os

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # As in the product, before the runtime loads.
