"""BlackJAX's adaptive tempered SMC with HMC moves, on one core.

Reads a problem as JSON, and prints each setting's runs with their mean time after compilation.
"""

import json
import os
import sys
import time

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import blackjax  # noqa: E402
import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

problem = json.load(sys.stdin)
size, spread, count = problem["size"], problem["spread"], problem["count"]


def mixture(x):
    squared = ((x - jnp.array(problem["means"]).reshape(-1, 2)) ** 2).sum(1)
    return -jax.nn.logsumexp(-squared / (2 * problem["deviation"] ** 2))


def double_wells(x):
    points = x.reshape(4, 2)
    first, second = jnp.triu_indices(4, 1)
    offsets = jnp.linalg.norm(points[first] - points[second], axis=1) - 4
    # The centre is free, so it keeps the distribution that it starts with.
    return (0.9 * offsets**4 - 4 * offsets**2).sum() + 2 * (points.mean(0) ** 2).sum() / spread**2


energy = {
    "gmm25": mixture,
    "gmm40": mixture,
    "funnel10": lambda x: x[0] ** 2 / 18 + 4.5 * x[0] + (x[1:] ** 2).sum() * jnp.exp(-x[0]) / 2,
    "manywell5": lambda x: ((x**2 - 4) ** 2).sum(),
    "manywell32": lambda x: (x[::2] ** 4 - 6 * x[::2] ** 2 - x[::2] / 2 + x[1::2] ** 2 / 2).sum(),
    "dw4": double_wells,
}[problem["target"]]


def start(x):
    return -(x**2).sum() / (2 * spread**2)


def sampler(moves):
    @jax.jit
    def run(key, step):
        hmc = {"step_size": step, "inverse_mass_matrix": jnp.ones(size), "num_integration_steps": 5}
        smc = blackjax.adaptive_tempered_smc(
            start,
            lambda x: -energy(x) - start(x),
            blackjax.hmc.build_kernel(),
            blackjax.hmc.init,
            blackjax.smc.extend_params(hmc),
            blackjax.smc.resampling.systematic,
            target_ess=0.7,
            num_mcmc_steps=moves,
        )

        def advance(carry):
            stage, state = carry
            return stage + 1, smc.step(jax.random.fold_in(key, stage), state)[0]

        state = smc.init(spread * jax.random.normal(key, (count, size)))
        return jax.lax.while_loop(
            lambda carry: (carry[1].tempering_param < 1) & (carry[0] < 500), advance, (1, state)
        )[1]

    return run


settings = []
for moves in (1, 4):
    run = sampler(moves)
    run(jax.random.key(0), 0.1).weights.block_until_ready()
    for step in problem["stepSizes"]:
        began = time.perf_counter()
        states = [run(jax.random.key(seed), step) for seed in range(problem["runs"])]
        jax.block_until_ready(states)
        seconds = (time.perf_counter() - began) / len(states)
        runs = [
            {"samples": state.particles.ravel().tolist(), "weights": state.weights.tolist()}
            for state in states
        ]
        settings.append({"seconds": seconds, "runs": runs})
json.dump({"version": blackjax.__version__, "settings": settings}, sys.stdout)
