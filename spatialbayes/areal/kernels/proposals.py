"""Proposals: for one value of the Gaussian model, and for the two hyperparameters."""

import math

import numpy as np

from .arrays import Likeness
from .compiling import kernel, outlined
from .elementary import next_normal, next_uniform


@kernel
def propose(
    gap: float, sd: float, noise: float, correlation: float, walk: bool
) -> tuple[float, float]:
    """A step for a value that the Gaussian model says is normal, with its mean `gap` away.

    Returns the step, and what the Gaussian model adds to the log acceptance ratio. That is nothing
    for the usual proposal, which leaves this normal unchanged. A negative `correlation` with the
    old value overshoots the mean, and so carries a change across the map quickly (Adler 1981).

    Where a parabola fits badly such proposals can fail for ever, so now and then a random `walk`
    takes their place.
    """
    if walk:
        step = 1.8 * sd * noise
        return step, step * (gap - step / 2) / (sd * sd)
    return (1 - correlation) * gap + math.sqrt(1 - correlation * correlation) * sd * noise, 0.0


@kernel
def _distance(likeness: Likeness, a: float, b: float) -> float:
    p = likeness.precision
    return 4 + p[0, 0] * a * a + 2 * p[0, 1] * a * b + p[1, 1] * b * b


@outlined
def jump(
    likeness: Likeness, old: np.ndarray, new: np.ndarray, angle: float, stream: np.ndarray
) -> float:
    """Propose `new` by a step that leaves the likeness unchanged; return the Hastings correction.

    The likeness is a t distribution, with density proportional to distance^-3, after each
    hyperparameter x has been bent into u = (exp(bend (x - origin)) - 1) / bend to remove its skew.

    At a right angle the step is an independent draw, and at a small angle a short random walk.
    The correction is nan if the step lands where no hyperparameter corresponds to u.
    """
    origin, bend, root = likeness.origin, likeness.bend, likeness.root
    for k in range(2):
        new[k] = math.expm1(bend[k] * (old[k] - origin[k])) / bend[k]
    before = _distance(likeness, new[0], new[1])
    gamma = -math.log(next_uniform(stream) * next_uniform(stream) * next_uniform(stream))
    size = math.sin(angle) * math.sqrt(before / (2 * gamma))
    a, b = size * next_normal(stream), size * next_normal(stream)
    for k in range(2):
        new[k] = math.cos(angle) * new[k] + root[k, 0] * a + root[k, 1] * b
    correction = 3 * math.log(_distance(likeness, new[0], new[1]) / before)
    for k in range(2):
        new[k] = origin[k] + math.log1p(bend[k] * new[k]) / bend[k]
        correction -= bend[k] * (new[k] - old[k])
    return correction
