"""Libraries that are slow to load, optional, or on one system only. Each loads on first use.

Write `late.ndimage.label(...)` inside a function. A missing one raises `ImportError` there.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import fcntl as fcntl
    import msvcrt as msvcrt

    import distributed as distributed
    import imagecodecs as imagecodecs
    import onnxruntime as onnxruntime
    import pikepdf as pikepdf
    import pillow_heif as pillow_heif
    import psfmodels as psfmodels
    import psutil as psutil
    import pypdfium2 as pypdfium2
    import rawpy as rawpy
    import threadpoolctl as threadpoolctl
    import tifffile as tifffile
    from astropy.io import fits as fits
    from imageio import v3 as v3
    from matplotlib import figure as figure
    from matplotlib import patches as patches
    from matplotlib import ticker as ticker
    from PIL import Image as Image
    from scipy import io as io
    from scipy import linalg as linalg
    from scipy import ndimage as ndimage
    from scipy import optimize as optimize
    from scipy import special as special

_WITHIN = {
    "": "distributed fcntl imagecodecs msvcrt onnxruntime pikepdf pillow_heif psfmodels psutil "
    "pypdfium2 rawpy threadpoolctl tifffile",
    "astropy.io.": "fits",
    "imageio.": "v3",
    "matplotlib.": "figure patches ticker",
    "PIL.": "Image",
    "scipy.": "io linalg ndimage optimize special",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for package, names in _WITHIN.items():
            if name in names.split():
                return importlib.import_module(package + name)
        raise AttributeError(name)
