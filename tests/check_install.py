"""Installs the project into fresh environments, and uses it from outside the checkout.

python tests/check_install.py [wheel] [sdist] [git] [oldest]; the first three by default.
`git` installs the last commit. `oldest` runs the tests with every dependency at its lower bound.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WAYS = ("wheel", "sdist", "git", "oldest")
# The main job uses neither the public API nor py.typed.
IS_WHOLE = """
import importlib.resources, json, sys, tensor_restore
home = importlib.resources.files(tensor_restore)
assert "site-packages" in str(home) and (home / "py.typed").is_file()
weights = home / "restoration/weights"
networks = json.loads((weights / "manifest.json").read_bytes())["networks"]
assert all((weights / name).is_file() for one in networks.values() for name in one["files"])
assert sorted(one.name for one in (home / "review/page").iterdir()) == sys.argv[1:]
for name in tensor_restore.__all__:
    getattr(tensor_restore, name)
print(tensor_restore.__version__)
"""


def call(*words, folder):
    finished = subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(f"failed: {' '.join(map(str, words))}\n{finished.stdout}{finished.stderr}")
    return finished.stdout


def install(folder, *requirements):
    """A new environment's folder of programs."""
    call(sys.executable, "-m", "venv", "env", folder=folder)
    call(folder / "env/bin/python", "-m", "pip", "install", *requirements, folder=folder)
    return folder / "env/bin"


def package(way, folder):
    if way == "git":
        return f"git+{ROOT.as_uri()}"
    # The wheel is made from the sdist, so it shows anything that the sdist leaves out.
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)
    return next(folder.glob("*.whl" if way == "wheel" else "*.tar.gz"))


def check_main_job(way, folder):
    programs = install(folder, package(way, folder))

    def tool(line):
        return call(programs / "tensor-restore", *line.split(), folder=folder)

    page = sorted(one.name for one in (ROOT / "tensor_restore/review/page").iterdir())
    version = call(programs / "python", "-c", IS_WHOLE, *page, folder=folder).strip()
    assert version in tool("--version")
    for ending in ("png", "mp4"):
        shutil.copy(ROOT / f"sample_data/coffee.{ending}", folder)
        tool(f"blur coffee.{ending} -o soft.{ending} --sigma 2 --noise-level 0.01")
        before = json.loads(tool(f"evaluate soft.{ending} coffee.{ending} --json"))["psnr"]
        after = json.loads(tool(f"restore soft.{ending} -o sharp.{ending} --json"))["psnr"]
        assert after > before + 1, (before, after)
        print(f"{way}: coffee.{ending} goes from {before:.2f} to {after:.2f} dB")


def check_lower_bounds(folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounds = [
        *project["dependencies"],
        *extras["plot"],
        *extras["cluster"],
        *extras["heif"],
        *extras["pdf"],
        *extras["raw"],
        *extras["science"],
    ]
    programs = install(folder, f"{ROOT}[test]", *(bound.replace(">=", "==") for bound in bounds))
    print(call(programs / "pytest", "-q", "-n", "auto", "--tb=short", folder=ROOT))


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(WAYS):
        sys.exit(f"unknown ways {sorted(unknown)}; choose from {', '.join(WAYS)}")
    for way in sys.argv[1:] or WAYS[:3]:
        with tempfile.TemporaryDirectory() as scratch:
            if way == "oldest":
                check_lower_bounds(Path(scratch))
            else:
                check_main_job(way, Path(scratch))
