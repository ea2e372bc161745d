"""How fast is fit_areal? docs/benchmarks.md gives the method and the figures.

python benchmarks/areal.py speed --peer PATH/TO/PEER/python
python benchmarks/areal.py warm compile scaling memory
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import psutil
from scipy import sparse

import spatialbayes as sb
from spatialbayes._chains import progress_bar
from spatialbayes.areal.sampler import Sampler
from spatialbayes.neighbours._matrix import adjacency

WARMUP = 500
MAPS = {  # the data set: its covariates, and the draws per chain
    "lip_cancer": (["aff"], 5000),
    "germany_oral": ([], 2500),
    "us_homicides": (["deprivation"], 1000),
}


def timed_fit(formula: str, areas: pd.DataFrame, graph: Any, **options: Any) -> tuple[Any, float]:
    """The fit, and the CPU seconds of the whole call, summed over its threads."""
    options = {"seed": 1, "progress": False, "expected": "expected", **options}
    start = time.process_time()
    fit = sb.fit_areal(formula, areas, neighbours=graph, **options)
    return fit, time.process_time() - start


def quantities(fit: Any) -> np.ndarray:
    """The coefficients, log precisions and every eta, as (chain, draw, quantity)."""
    scalars = [np.log(v) if name.startswith("tau") else v for name, v in fit.draws.scalars.items()]
    return np.concatenate([np.stack(scalars, axis=-1), fit.draws["eta"]], axis=-1)


def smallest_ess(values: np.ndarray) -> float:
    from arviz_stats.base import array_stats

    return min(float(array_stats.ess(x, method="bulk")) for x in np.moveaxis(values, -1, 0).copy())


def course_map(name: str) -> tuple[str, pd.DataFrame, Any]:
    formula = "observed ~ " + " + ".join(["1", *MAPS[name][0]])
    return formula, getattr(sb.datasets, name)(), getattr(sb.datasets, f"{name}_neighbours")()


def peer_fit(peer: str, name: str, form: str, seed: int) -> tuple[np.ndarray, float]:
    """The peer's draws of the same quantities, and its CPU seconds."""
    (covariates, draws), (_, areas, graph) = MAPS[name], course_map(name)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "data.npz"), Path(folder, "draws.npz")
        np.savez(
            source,
            y=areas["observed"].to_numpy(float),
            expected=areas["expected"].to_numpy(float),
            X=areas[covariates].to_numpy(float),
            pairs=sparse.triu(adjacency(graph, areas.index)).nonzero(),
            draws=draws,
            warmup=WARMUP,
            seed=seed,
        )
        script = Path(__file__).with_name("areal_peer.py")
        subprocess.run([peer, script, source, target, form], check=True)
        with np.load(target) as result:
            return result["values"], float(result["seconds"])


def speed(peer: str | None, maps: list[str], forms: list[str], seeds: int) -> None:
    """The smallest bulk ESS per CPU second, beside the peer's. The samplers take turns."""
    timed_fit(*course_map("lip_cancer"))  # imports and compilation are timed on neither side
    for name in maps:
        rows = []
        for seed in range(1, seeds + 1):
            options = {"draws": MAPS[name][1], "warmup": WARMUP, "seed": seed}
            fit, seconds = timed_fit(*course_map(name), **options)
            ours = quantities(fit)
            runs = {"fit_areal": (ours, seconds)}
            if peer:
                runs |= {f"nutpie, {form}": peer_fit(peer, name, form, seed) for form in forms}
            for sampler, (values, seconds) in runs.items():
                gap = abs((values - ours).mean(axis=(0, 1))) / ours.std(axis=(0, 1))
                rows.append((sampler, smallest_ess(values), seconds, gap.max()))
        table = pd.DataFrame(rows, columns=["sampler", "ess", "seconds", "gap"])
        by_sampler = table.assign(rate=table.ess / table.seconds).groupby("sampler")
        summary = by_sampler[["ess", "seconds", "rate"]].median()
        summary["lowest"], summary["highest"] = by_sampler.rate.min(), by_sampler.rate.max()
        summary["ratio"] = summary.rate["fit_areal"] / summary.rate
        summary["largest gap in means (sd)"] = by_sampler.gap.max()
        print(name, summary.round(2).to_string(), sep="\n", flush=True)


def warm() -> None:
    """Refits of lip cancer, as a slider would ask for them: medians over nine seeds."""
    lip = course_map("lip_cancer")
    timed_fit(*lip)
    for options in ({}, {"chains": 2, "draws": 1000, "warmup": 200}):
        runs = [timed_fit(*lip, seed=seed, **options) for seed in range(9)]
        ess = [smallest_ess(quantities(fit)) for fit, _ in runs]
        seconds = np.median([seconds for _, seconds in runs])
        print(f"warm {options}: {seconds:.3f} s, ESS {np.median(ess):.0f} (least {min(ess):.0f})")


def _in_a_new_process(*arguments: str, **environment: str) -> None:
    command = [sys.executable, __file__, *arguments]
    subprocess.run(command, check=True, env=os.environ | environment)


def compilation() -> None:
    """The first fit of a process: with an empty cache, and then with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            _in_a_new_process("first-fit", NUMBA_CACHE_DIR=cache)


def first_fit() -> None:
    print(f"first fit: {timed_fit(*course_map('lip_cancer'))[1]:.1f} s", flush=True)


def simulated_map(rows: int, columns: int) -> tuple[str, pd.DataFrame, Any]:
    """Simulated BYM counts on a lattice, with about ten cases expected in each area."""
    graph, rng, n = sb.neighbours.lattice(rows, columns), np.random.default_rng(1), rows * columns
    phi = sb.mrf.draw_icar(graph, tau=5, seed=1).iloc[0]
    x, expected = rng.standard_normal(n), rng.gamma(2, 5, n)
    observed = rng.poisson(expected * np.exp(0.2 * x + phi + rng.normal(0, 0.15, n)))
    areas = pd.DataFrame({"observed": observed, "expected": expected, "x": x}, phi.index)
    return "observed ~ x", areas, graph


def tuned_sampler(model: str, formula: str, areas: pd.DataFrame, graph: Any) -> Sampler:
    """The sampler behind a one-chain fit, as it stands after warm-up."""
    spy = mock.patch.object(Sampler, "sample", autospec=True, side_effect=Sampler.sample)
    with spy as sample, warnings.catch_warnings(action="ignore", category=sb.ConvergenceWarning):
        timed_fit(formula, areas, graph, model=model, chains=1, draws=1, thin=1)
    return sample.call_args.args[0]


def iteration_cost(sampler: Sampler) -> float:
    """CPU seconds an iteration, over a run of three million area updates."""
    iterations, start = 3_000_000 // len(sampler.rows), time.process_time()
    sampler.sample(1, iterations, progress_bar(0, False))
    return (time.process_time() - start) / iterations


def scaling(models: list[str]) -> None:
    """Maps of 3,000 and 30,000 areas take turns, so that both meet the same outside load."""
    maps = simulated_map(50, 60), simulated_map(150, 200)
    for model in models:
        samplers = [tuned_sampler(model, *each) for each in maps]
        costs = np.array([[iteration_cost(sampler) for sampler in samplers] for _ in range(100)])
        small, large = np.median(costs, axis=0) * 1e3
        low, ratio, high = np.percentile(costs[:, 1] / costs[:, 0], [25, 50, 75])
        print(
            f"{model}: {small:.3f} and {large:.3f} ms an iteration; "
            f"ratio {ratio:.1f} (quartiles {low:.1f}, {high:.1f})",
            flush=True,
        )


def memory(model: str) -> None:
    """The peak resident memory of this process, through a default fit and its risks."""
    peak, process = [0], psutil.Process()

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], process.memory_info().rss)
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    fit, seconds = timed_fit(*simulated_map(150, 200), model=model)
    fit.risk()
    print(f"{model}, 30,000 areas: {peak[0] / 1e9:.2f} GB, {seconds:.0f} s. {fit.convergence}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["speed", "warm", "compile", "scaling", "memory", "first-fit", "memory-here"]
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--peer", help="the python of an environment with requirements-peer.txt")
    forms = ["non-centred", "centred"]
    parser.add_argument("--forms", nargs="+", choices=forms, default=forms, help="the peer's phi")
    parser.add_argument("--maps", nargs="+", choices=MAPS, default=list(MAPS), help="for speed")
    parser.add_argument("--seeds", type=int, default=5, help="for speed")
    models = ["none", "iid", "icar", "bym", "bym2", "leroux", "car"]
    parser.add_argument("--models", nargs="+", choices=models, default=models)
    arguments = parser.parse_args()
    simple = {"warm": warm, "compile": compilation, "first-fit": first_fit}
    for part in arguments.parts:
        if part == "speed":
            speed(arguments.peer, arguments.maps, arguments.forms, arguments.seeds)
        elif part == "scaling":
            scaling(arguments.models)
        elif part == "memory":
            for model in arguments.models:
                _in_a_new_process("memory-here", "--models", model)
        elif part == "memory-here":
            memory(arguments.models[0])
        else:
            simple[part]()


if __name__ == "__main__":
    main()
