"""Makes the README's picture with the real command. Run it from anywhere."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

HERE = Path(__file__).resolve().parent
PHOTO = HERE.parent / "sample_data/shaken.jpg"

with tempfile.TemporaryDirectory() as folder:
    result = Path(folder) / "after.png"
    line = [sys.executable, "-m", "tensor_restore", "restore", PHOTO, "-o", result]
    subprocess.run(line, check=True)
    before, after = (np.asarray(Image.open(path)) for path in (PHOTO, result))
gap = np.full_like(before[:, :8], 255)
Image.fromarray(np.hstack([before, gap, after])).save(HERE / "before-after.jpg", quality=90)
