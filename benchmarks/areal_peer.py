"""BYM in PyMC, sampled by nutpie. `areal.py` runs this in the peer's own environment.

Usage: python areal_peer.py DATA.npz DRAWS.npz centred|non-centred

Covariates are centred, theta is non-centred, phi sums to zero by a transform (not a soft
constraint), and its prior is a sum over pairs. Only sampling is timed, warm-up included.
"""

import sys
import time

import numpy as np
import nutpie
import pymc as pm
from pymc.distributions.transforms import ZeroSumTransform


def main(source: str, target: str, form: str) -> None:
    data = dict(np.load(source))
    X, (first, second), n = data["X"], data["pairs"], len(data["y"])
    centre = X.mean(axis=0)
    with pm.Model() as model:
        tau_h, tau_c = pm.Gamma("tau_h", 1, 0.01, initval=10), pm.Gamma("tau_c", 1, 0.01, initval=5)
        u = pm.Flat("u", shape=n, default_transform=ZeroSumTransform([-1]))
        energy = ((u[first] - u[second]) ** 2).sum() / 2
        if form == "centred":
            pm.Potential("icar", (n - 1) / 2 * pm.math.log(tau_c) - tau_c * energy)
        else:
            pm.Potential("icar", -energy)
        phi = u if form == "centred" else u / pm.math.sqrt(tau_c)
        eta = pm.Flat("level") + phi + pm.Normal("z", shape=n) / pm.math.sqrt(tau_h)
        if X.shape[1]:
            eta += (X - centre) @ pm.Normal("beta", 0, 1000**0.5, shape=X.shape[1])
        pm.Potential("counts", (data["y"] * eta - data["expected"] * pm.math.exp(eta)).sum())
    compiled = nutpie.compile_pymc_model(model)

    start = time.process_time()
    options = {"tune": int(data["warmup"]), "draws": int(data["draws"]), "save_warmup": False}
    options |= {"seed": int(data["seed"]), "progress_bar": False}
    trace = nutpie.sample(compiled, chains=4, cores=2, **options)
    seconds = time.process_time() - start

    draws = {name: values.to_numpy() for name, values in trace.posterior.items()}
    level, tau_h, tau_c = (draws[name][..., None] for name in ("level", "tau_h", "tau_c"))
    beta = draws.get("beta", level[..., :0])
    intercept = level - (beta @ centre)[..., None]
    phi = draws["u"] if form == "centred" else draws["u"] / np.sqrt(tau_c)
    eta = intercept + beta @ X.T + phi + draws["z"] / np.sqrt(tau_h)
    values = np.concatenate([intercept, beta, np.log(tau_h), np.log(tau_c), eta], axis=-1)
    np.savez(target, values=values, seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
