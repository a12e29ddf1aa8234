"""Makes the README's picture with the real commands. Run it from anywhere."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

HERE = Path(__file__).resolve().parent
PHOTO = HERE.parent / "sample_data/coffee.png"

with tempfile.TemporaryDirectory() as folder:
    for line in (
        ["blur", PHOTO, *"-o before.png --psf motion:21,30 --noise-level 0.01".split()],
        "restore before.png -o after.png --psf motion:21,30 --refine --no-record".split(),
    ):
        subprocess.run([sys.executable, "-m", "tensor_restore", *line], cwd=folder, check=True)
    before, after = (np.asarray(Image.open(f"{folder}/{name}.png")) for name in ("before", "after"))
gap = np.full_like(before[:, :8], 255)
Image.fromarray(np.hstack([before, gap, after])).save(HERE / "before-after.jpg", quality=90)
