"""The approximation factor that Xu and Zhang publish, as a function of γ."""

import math


def h_bar(gamma: float) -> float:
    """The paper's h̄(γ), which weighs the distant sites in step 4 and in Lemma 3.3."""
    none_close, none_at_all = math.exp(-1), math.exp(-gamma)
    return max(none_close + none_at_all - (gamma - 1) * (1 - none_close + none_at_all), 0.0)


def published_factor(gamma: float) -> float:
    """The larger of the factors for installation (Lemma 3.2) and assignment (Lemma 3.3)."""
    none_close, none_at_all = math.exp(-1), math.exp(-gamma)
    excess = none_close + (1 + h_bar(gamma)) * none_at_all - (gamma - 1) * (1 - none_close)
    assignment = 1 + 2 * (1 + none_at_all) * none_at_all + max(excess, 0.0) / (gamma - 1)
    return max(gamma + none_at_all, assignment)
