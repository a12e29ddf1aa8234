"""`manifest.json` lies beside the weights, and says what made each of them."""

import hashlib
import json


def read(folder):
    return json.loads((folder / "manifest.json").read_text("utf-8"))


def record(folder, name, run, scores):
    """For a network whose files in `folder` are new. `run` has its steps, minutes and device."""
    manifest = read(folder)
    entry = manifest["networks"][name]
    entry["started_from"] = {key: entry[key] for key in ("files", "steps", "started_from")}
    entry["files"] = {
        file: hashlib.sha256((folder / file).read_bytes()).hexdigest() for file in entry["files"]
    }
    entry["steps"] += run["steps"]
    entry["data"] = sorted({*entry["data"], *manifest["data"]})
    entry["recipe"] = f"`make train NETWORK={name}`: {run['minutes']:.0f} min on {run['device']}"
    entry["scores"] = scores
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (folder / "manifest.json").write_text(text + "\n", "utf-8")
