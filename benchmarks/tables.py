"""The paper's Tables 1 and 2, by the real commands: python -m benchmarks.tables 1|2 FILE."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).parent.parent
# SNR (which the paper heads "PSNR"), RE, steps and seconds; El Guide, El Ichi, Jbilou and Beik.
PUBLISHED = {
    1: {
        (1e-3, "gmres"): (21.76, 0.0609, 100, 8.28),
        (1e-3, "ggkb"): (24.37, 0.0451, 61, 7.29),
        (1e-2, "gmres"): (20.60, 0.0696, 40, 3.31),
        (1e-2, "ggkb"): (20.97, 0.0667, None, 1.58),
    },
    2: {
        (1e-3, "gmres"): (15.48, 0.0684, 100, 38.93),
        (1e-3, "ggkb"): (19.24, 0.0443, 59, 27.37),
        (1e-2, "gmres"): (14.50, 0.0765, 40, 15.55),
        (1e-2, "ggkb"): (15.13, 0.0711, None, 4.40),
    },
}


def command(*arguments):
    """Run tensor-restore, and return what it reports."""
    line = [sys.executable, "-m", "tensor_restore", *map(str, arguments)]
    finished = subprocess.run([*line, "--overwrite", "--quiet", "--json"], stdout=subprocess.PIPE)
    if finished.returncode:
        sys.exit(finished.returncode)
    return json.loads(finished.stdout)


def original(table, source, folder):
    """The table's data as floats: the whole image, or 240×240 of the first ten frames."""
    path = folder / "original.npy"
    command("blur", source, "-o", path, "--sigma", 1, "--radius", 0, "--frames", "0:10")
    if table == 2:
        np.save(path, np.load(path)[:, :240, :240])
    Path(f"{path}.json").unlink()
    return path


def degrade(sharp, level):
    path = sharp.with_name(f"blurred-{level:g}.npy")
    psf = ("--sigma", 2, "--radius", 3, "--boundary", "zero")
    command("blur", sharp, "-o", path, *psf, "--noise-level", level)
    return path


def reproduce(table, source, folder):
    """The report of each (noise level, method)."""
    sharp, reports = original(table, source, folder), {}
    for level, cycles in ((1e-3, 10), (1e-2, 4)):
        blurred = degrade(sharp, level)
        for method in ("gmres", "ggkb"):
            output = folder / f"{method}-{level:g}.npy"
            options = ("--method", method, "--max-restarts", cycles)
            reports[level, method] = command("restore", blurred, "-o", output, *options)
    return reports


def main(table, source):
    folder = Path("results") / f"table{table}"
    folder.mkdir(parents=True, exist_ok=True)
    reports = reproduce(table, source, folder)
    print(f"\nTable {table}, on {source}; the published figures are in brackets.")
    print("The bracketed seconds are the authors', in MATLAB on their laptop: no like comparison.")
    if source.resolve().parent == (ROOT / "sample_data").resolve():
        print("This is not the paper's data, so they will differ: see docs/paper.md.")
    print(
        "\n| ν | Method | SNR | RE | Steps | μ | Our seconds (theirs) "
        "|\n|---|---|---|---|---|---|---|"
    )
    for (level, method), (snr, error, steps, seconds) in PUBLISHED[table].items():
        ours = reports[level, method]
        print(
            f"| {level:g} | {method.upper()} | {ours['snr']:.2f} ({snr:.2f}) "
            f"| {ours['re']:.4f} ({error}) | {ours['iterations']} ({steps or '–'}) "
            f"| {ours['mu']:.2e} | {ours['solve_time']:.3f} ({seconds:.2f}) |"
        )
    for path in folder.glob("*.npy"):
        array = np.load(path)
        frame = array[len(array) // 2] if table == 2 else array
        Image.fromarray(np.rint(frame.clip(0, 1) * 255).astype("u1")).save(path.with_suffix(".png"))
    print(f"\nThe pictures are in {folder}/.")


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
