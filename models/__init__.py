"""The learned routers: encoder, heads, the RLlib adapter and stored weights."""

from pathlib import Path

PRETRAINED_POLICY = Path(__file__).parent / "pretrained"
