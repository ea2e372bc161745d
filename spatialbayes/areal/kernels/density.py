"""The parts of the posterior density. The formulas are in this package's docstring."""

import math

import numpy as np

from .arrays import (
    BYM,
    BYM2,
    ICAR,
    IID,
    NONE,
    ONE,
    Counts,
    Effects,
    Field,
    Index,
    Links,
    Prior,
    Scales,
)
from .compiling import kernel, outlined
from .likelihood import censoring, log_likelihood


@outlined
def _log_gamma(prior: np.ndarray, row: int, u: float) -> float:
    """The log density of u = log x, when x is Gamma(shape, rate)."""
    return prior[row, 0] * u - prior[row, 1] * math.exp(u)


@outlined
def _log_beta(prior: np.ndarray, row: int, u: float) -> float:
    """The log density of u = logit x, when x is Beta(a, b)."""
    return prior[row, 0] * u - (prior[row, 0] + prior[row, 1]) * math.log1p(math.exp(u))


@outlined
def interpret(
    kind: int, prior: np.ndarray, first: float, second: float
) -> tuple[float, float, float, float]:
    """All that differs between the models: 1 / tau_h, tau_c, rho and the log prior."""
    if kind == NONE:
        return 0.0, 1.0, 1.0, 0.0
    log_prior = _log_gamma(prior, 0, first)
    if kind == IID:
        return math.exp(-first), 1.0, 1.0, log_prior
    if kind == ICAR:
        return 0.0, math.exp(first), 1.0, log_prior
    if kind == BYM:
        return math.exp(-first), math.exp(second), 1.0, log_prior + _log_gamma(prior, 1, second)
    log_prior += _log_beta(prior, 1, second)
    rho = 1 / (1 + math.exp(-second))
    if kind == BYM2:  # var_h = sigma² (1 - rho) and 1 / tau_c = sigma² rho
        variance = math.exp(2 * first)
        return variance / (1 + math.exp(second)), 1 / (variance * rho), 1.0, log_prior
    return 0.0, math.exp(first), rho, log_prior


@kernel
def scales_at(field: Field, prior: Prior, hyper: np.ndarray) -> Scales:
    var_h, tau_c, rho, log_prior = interpret(prior.kind, prior.hyper, hyper[0], hyper[1])
    rest, (a, b) = tau_c * (1 - rho), field.ridge
    log_prior += _log_determinant(field.rank, field.spectrum, tau_c, rho) / 2
    return Scales(var_h, tau_c, rho, tau_c * rho, rest * a, rest * b, log_prior)


@outlined
def _log_determinant(rank: int, spectrum: np.ndarray, tau_c: float, rho: float) -> float:
    total = rank * math.log(tau_c)
    for k in range(spectrum.shape[1]):
        total += spectrum[1, k] * math.log(1 - rho + rho * spectrum[0, k])
    return total


@kernel
def diagonal(scales: Scales, degree: float) -> float:
    """Q_ii, the precision of phi_i given its neighbours."""
    return (scales.coupling + scales.per_degree) * degree + scales.at_least


@kernel
def parabola(w: float, z: float, x: float) -> float:
    return -w * (x - z) * (x - z) / 2


@kernel
def weight_and_eta(var_h: float, w: float, z: float, base: float, xi: float) -> tuple[float, float]:
    """The two formulas in this package's docstring, for one area."""
    root = 1 / math.sqrt(1 + var_h * w)
    weight = w * root * root
    return weight, base + var_h * weight * (z - base) + math.sqrt(var_h) * root * xi


@outlined
def shift_gain(
    counts: Counts, i: Index, var_h: float, w: float, z: float, base: float, xi: float, step: float
) -> float:
    """The change in one area's error if its base takes a step."""
    old = weight_and_eta(var_h, w, z, base, xi)[1]
    new = weight_and_eta(var_h, w, z, base + step, xi)[1]
    gain = log_likelihood(counts, i, new) + censoring(counts, i, new) - parabola(w, z, new)
    return gain - log_likelihood(counts, i, old) - censoring(counts, i, old) + parabola(w, z, old)


@outlined
def censoring_total(
    counts: Counts, w: np.ndarray, z: np.ndarray, var_h: float, effects: Effects
) -> float:
    """What censoring adds to the sum of the errors."""
    (trend, phi, xi), total = effects, 0.0
    for i in range(np.uint64(len(w) if counts.any_censored else 0)):
        if counts.ranges[1, i] > counts.ranges[0, i]:
            eta = weight_and_eta(var_h, w[i], z[i], trend[i] + phi[i], xi[i])[1]
            total += censoring(counts, i, eta)
    return total


@kernel
def link_weight(weights: np.ndarray, k: Index) -> float:
    return weights[k] if len(weights) > 1 else weights[0]


@kernel
def neighbour_sum(links: Links, phi: np.ndarray, i: Index) -> float:
    """The sum over j of W_ij phi_j."""
    total, k = 0.0, np.uint64(links.starts[i])
    while k != links.starts[i + ONE]:
        total += link_weight(links.weights, k) * phi[links.neighbours[k]]
        k += ONE
    return total


@outlined
def linked_terms(links: Links, scales: Scales, phi: np.ndarray) -> float:
    """The sum over j < i of -Q_ij phi_i phi_j."""
    total = 0.0
    for i in range(np.uint64(len(phi) if len(links.neighbours) else 0)):
        earlier, k = 0.0, np.uint64(links.starts[i])
        while k != links.starts[i + ONE] and links.neighbours[k] < i:
            earlier += link_weight(links.weights, k) * phi[links.neighbours[k]]
            k += ONE
        total += phi[i] * earlier
    return scales.coupling * total


@outlined
def beta_slope(prior: Prior, beta: np.ndarray, j: int) -> float:
    """The derivative of the log prior of beta with respect to coefficient j."""
    slope = 0.0
    for k in range(len(beta)):
        slope -= prior.beta_precision[j, k] * (beta[k] - prior.beta_mean[k])
    return slope
