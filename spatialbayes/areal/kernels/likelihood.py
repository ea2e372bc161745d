"""Log likelihoods of one count, leaving out terms that do not depend on eta."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Counts, Index
from .compiling import kernel, outlined
from .elementary import exp, log


@kernel
def poisson(y: float, expected: float, eta: float) -> float:
    """y eta - E exp(eta)"""
    return y * eta - expected * exp(eta)


@kernel
def binomial(y: float, trials: float, eta: float) -> float:
    """y eta - n log(1 + exp(eta))"""
    return y * eta - trials * ((eta if eta > 0 else 0.0) + log(1 + exp(-abs(eta))))


@outlined
def censored(is_binomial: bool, lower: float, upper: float, size: float, eta: float) -> float:
    """log P(lower <= Y <= upper).

    A range is summed outwards from its most probable count, as multiples of that count's
    probability, until the terms no longer matter. So nothing underflows, however far eta strays.
    """
    odds = exp(eta)
    mean = size * odds / (1 + odds) if is_binomial else size * odds
    margin = 10 * math.sqrt(mean) + 30
    if (lower == 0 or lower < mean - margin) and upper > mean + margin:
        return 0.0
    peak = min(max(np.floor(mean), lower), upper)
    total, term, k = 1.0, 1.0, peak
    while k < upper and term > 1e-17:
        term *= odds * (size - k if is_binomial else size) / (k + 1)  # P(k + 1) / P(k)
        total, k = total + term, k + 1
    term, k = 1.0, peak
    while k > lower and term > 1e-17:
        term *= k / (odds * (size - k + 1 if is_binomial else size))
        total, k = total + term, k - 1
    if is_binomial:
        constant = math.lgamma(size + 1) - math.lgamma(size - peak + 1)
        at_peak = binomial(peak, size, eta)
    else:
        constant, at_peak = peak * math.log(size), poisson(peak, size, eta)
    return at_peak + constant - math.lgamma(peak + 1) + math.log(total)


@kernel
def log_likelihood(counts: Counts, i: Index, eta: float) -> float:
    """For area i, as if its count were known to be `y`."""
    y, size = counts.y[i], counts.size[i]
    return binomial(y, size, eta) if counts.binomial else poisson(y, size, eta)


@kernel
def censoring(counts: Counts, i: Index, eta: float) -> float:
    """What must be added to `log_likelihood` if the count is in fact a range."""
    y, upper = counts.y[i], counts.upper[i]
    if upper > y:
        return censored(counts.binomial, y, upper, counts.size[i], eta) - log_likelihood(
            counts, i, eta
        )
    return 0.0


def per_likelihood(function: Callable[..., Any]) -> Any:
    """Compile a loop over areas twice, so that it need not ask of each which likelihood it has."""
    loop = kernel(function)

    def either(counts: Counts, *rest: Any) -> Any:
        y, upper, size, is_binomial, any_censored = counts
        if is_binomial:
            return loop(Counts(y, upper, size, True, any_censored), *rest)
        return loop(Counts(y, upper, size, False, any_censored), *rest)

    return outlined(either)
