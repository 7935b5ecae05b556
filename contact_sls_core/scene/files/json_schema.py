"""The JSON schema for editors. Run this module to rewrite the shipped copy."""

import json
from pathlib import Path

from .schema import ScenarioSpec

PATH = Path(__file__).resolve().parents[1] / "scenario.schema.json"


def json_schema() -> str:
    """Return the text of ``scenario.schema.json``."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(schema | ScenarioSpec.model_json_schema(), indent=1) + "\n"


if __name__ == "__main__":
    PATH.write_text(json_schema(), encoding="utf-8")
