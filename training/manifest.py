"""`manifest.json` lies beside the weights, and says what made each of them."""

import hashlib
import json


def read(folder):
    return json.loads((folder / "manifest.json").read_text("utf-8"))


def record(folder, run):
    """Add a `run` whose files in `folder` are new. Earlier runs stay, unless it started afresh."""
    manifest = read(folder)
    entry = manifest["networks"][run["network"]]
    if run["start"] != "shipped":
        start = "Random weights" if run["start"] == "nothing" else f"The shipped {run['start']}"
        entry |= {"started_from": start, "runs": [], "steps": 0, "data": []}
    entry["files"] = {
        file: hashlib.sha256((folder / file).read_bytes()).hexdigest() for file in entry["files"]
    }
    entry["steps"] += run["steps"]
    entry["data"] = sorted({*entry["data"], *manifest["data"]})
    entry["runs"].append({name: value for name, value in run.items() if name != "network"})
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (folder / "manifest.json").write_text(text + "\n", "utf-8")
