"""Remove blur from images and videos, and solve tensor equations A ∗_N X = C."""

import lazy_loader

# The names in `__init__.pyi` load on first use, so that `--help` does not wait for numpy and SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
