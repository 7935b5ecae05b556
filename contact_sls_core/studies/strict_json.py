"""Write results as strict JSON, which has no NaN and no infinity, so that any parser reads it."""

import json
import math
from pathlib import PurePath
from typing import Any

import numpy as np


def to_json(data: Any) -> str:
    """Return ``data`` as JSON. Arrays become lists, and numbers that are not finite become null."""
    return json.dumps(_to_builtin(data), indent=2, allow_nan=False)


def _to_builtin(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _to_builtin(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_to_builtin(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
