"""Exact arithmetic on discounted games: repair, verification and Section 5.4. See docs/exact.md."""

from jaxdpg.exact.gap import contraction, gap_lower_bound, perturb
from jaxdpg.exact.verdict import Verdict

__all__ = ["Verdict", "contraction", "gap_lower_bound", "perturb"]
