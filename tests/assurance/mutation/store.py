"""What one run keeps for the next, in the work folder."""

import hashlib
import json


def digest(*texts):
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]


def load(path):
    return json.loads(path.read_text()) if path.exists() else {}


def save(path, data):
    """Whole or not at all, so that a run may be interrupted."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".new").write_text(json.dumps(data))
    path.with_suffix(".new").replace(path)
