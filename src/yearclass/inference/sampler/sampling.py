"""Warm up four chains, and sample until they converge or the time is up."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from yearclass.arrays import Array
from yearclass.inference import diagnostics
from yearclass.inference.progress import Progress, silent
from yearclass.inference.resources import cores
from yearclass.inference.sampler.geometry import Flow, Root, refine_root
from yearclass.inference.sampler.hmc import Chain, Kernel
from yearclass.inference.sampler.integrator import Integrator
from yearclass.inference.sampler.laplace import Laplace, Mapper
from yearclass.inference.samples import Draws, Samples
from yearclass.inference.settings import Sampler
from yearclass.inference.summaries import spread_indices
from yearclass.inference.target import Target

MAX_DRAWS = 20_000
_FIRST_DRAWS = 700
_MOST_KEPT = 2500
"""Per chain. Beyond this, every other draw is dropped, which bounds memory and costs few ESS."""
_CHUNK = 50
_WORSE = 2.5
"""A new flow that needs steps this many times shorter is given up for the old one."""
_RIDGE = 20.0
_LONGEST_TRAJECTORY = 6.0
_WINDOWS = ((0.1, True), (0.2, True), (0.55, False))
"""Shares of the warm-up, and whether the flow is fitted anew after each. The rest tunes steps."""


def sample(target: Target, settings: Sampler, seed: int, progress: Progress = silent) -> Samples:
    """The result depends on the seed, and not on the number of cores unless time runs out."""
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores()) as pool:
        try:
            return _Run(target, settings, seed, progress, pool.map).sample()
        finally:
            pool.shutdown(cancel_futures=True)


class _Run:
    def __init__(
        self, target: Target, settings: Sampler, seed: int, progress: Progress, mapper: Mapper
    ) -> None:
        self.started = time.monotonic()
        self.target, self.settings, self.progress, self.map = target, settings, progress, mapper
        self.acceptance, self.duration = settings.target_acceptance, target.shortest_trajectory
        progress("Compiling the model", 0, 0)
        self.laplace = Laplace(target, mapper)
        progress("Finding a start", 0, 0)
        streams = np.random.default_rng(seed).spawn(settings.chains)
        if target.typical is None:
            self.start_at_mode(streams)
        else:
            self.start_among(target.typical, streams)

    def start_among(self, draws: Array, streams: list[np.random.Generator]) -> None:
        starts = draws[spread_indices(len(draws), len(streams))]
        self.kernel = Kernel(self.target, *self.approximate(draws, starts))
        self.chains = [Chain(start, random) for start, random in zip(starts, streams, strict=True)]

    def approximate(self, draws: Array, typical: Array) -> tuple[Flow, Root]:
        spread = np.maximum(draws[:, : self.target.scales].std(axis=0), 0.02)
        return self.laplace.approximate(draws.mean(axis=0), spread, typical, bend=True)

    def start_at_mode(self, streams: list[np.random.Generator]) -> None:
        target = self.target
        mode = self.laplace.mode(target.start)
        flow, root = self.laplace.approximate(
            mode, np.full(target.scales, 0.3), mode[None], bend=False
        )
        self.kernel = Kernel(target, flow, root)
        self.chains = []
        for random in streams:
            offset = root.matrix @ random.standard_normal(len(mode))
            floor = self.kernel.integrator.point(0 * offset).log_density - 5 * len(mode)
            for _ in range(20):
                if not self.kernel.integrator.point(offset).log_density > floor:
                    offset /= 2
            self.chains.append(Chain(flow.forward(offset)[0], random))

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def out_of_time(self) -> bool:
        return self.settings.draws is None and self.seconds > self.settings.max_seconds

    def advance(self, stage: str, count: int, *, adapt: bool) -> Draws:
        """`count` iterations of each chain, or one chunk if the time is up."""
        chunks = []
        for chain in self.chains:
            chain.adaptations = 0
        for done in range(0, count, _CHUNK):
            self.progress(stage, done, count)
            size, goal = min(_CHUNK, count - done), self.acceptance if adapt else None
            run = partial(self.kernel.run, count=size, duration=self.duration, acceptance=goal)
            runs = self.map(run, self.chains)
            chunks.append(Draws(*map(np.stack, zip(*runs, strict=True))))
            if self.out_of_time:
                break
        draws = _join(chunks)
        if adapt:
            late = draws.step_size[:, draws.step_size.shape[1] // 2 :] / 0.95
            self.set_step_size(math.exp(np.median(np.log(late).mean(axis=1))))
        return draws

    def set_step_size(self, step_size: float) -> None:
        for chain in self.chains:
            chain.step_size = step_size

    def learn(self, positions: Array, *, new_flow: bool) -> None:
        """Fit the geometry to positions [chain, draw, coordinate]."""
        self.progress("Learning the posterior's shape", 0, 0)
        draws = positions[:, :: math.ceil(positions.shape[1] / 500)].reshape(
            -1, positions.shape[-1]
        )
        flow, root = self.kernel.flow, self.kernel.root
        if new_flow:
            flow, root = self.approximate(draws, positions[:, -1])
        moved, integrator = flow.inverse(draws), Integrator(self.target, flow)
        slopes = [g for _, g in self.map(integrator.evaluate, np.array_split(moved, 2))]
        root = refine_root(root, moved, np.concatenate(slopes), _RIDGE)
        self.kernel = Kernel(self.target, flow, root)

    def lengthen(self, positions: Array) -> None:
        """Longer trajectories pay while the slowest coordinate still moves like a random walk."""
        jumps = (np.diff(positions, axis=1) ** 2).mean(axis=(0, 1))
        least = (jumps / (2 * positions.var(axis=(0, 1)) + 1e-300)).min()
        factor = math.sqrt(0.4 / max(least, 0.01))
        self.duration = max(
            min(self.duration * factor, _LONGEST_TRAJECTORY), self.target.shortest_trajectory
        )

    def warm_up(self) -> None:
        cold = self.target.typical is None
        left = self.settings.warmup if cold else round(0.7 * self.settings.warmup)
        for share, new_flow in _WINDOWS if cold else _WINDOWS[-1:]:
            count = max(4, round(share * self.settings.warmup))
            positions = self.advance("Warming up", count, adapt=True).position
            left -= count
            if self.out_of_time:
                return
            positions = positions[:, max(count // 8, min(count // 2, 20)) :]
            self.learn(positions, new_flow=new_flow)
        self.lengthen(positions)
        self.advance("Tuning the step size", max(left, 4), adapt=True)

    def check(self, draws: Draws) -> Samples:
        self.progress("Checking convergence", 0, 0)
        parameters = self.target.parameters(draws.position)
        flat = [values.reshape(*values.shape[:2], -1) for values in parameters.values()]
        mixing = diagnostics.mixing(np.concatenate(flat, axis=-1), self.map)
        return Samples(parameters, draws, mixing, self.seconds)

    def sample(self) -> Samples:
        self.warm_up()
        draws = self.advance("Sampling", self.settings.draws or _FIRST_DRAWS, adapt=False)
        restarts, stride, first_divergences = 0, 1, int(draws.diverging.sum())
        while True:
            samples = self.check(draws)
            rhat, ess = np.nanmax(samples.mixing.rhat), np.nanmin(samples.mixing[1:])
            diverged, count = draws.diverging.mean(), draws.diverging.shape[1]
            mixed = rhat <= diagnostics.MAX_RHAT and ess >= diagnostics.MIN_ESS
            finished = mixed and diverged <= diagnostics.MAX_DIVERGENT_SHARE
            if finished or self.settings.draws or self.out_of_time or count * stride >= MAX_DRAWS:
                return replace(samples, restarts=restarts, first_divergences=first_divergences)
            del samples
            stuck = rhat > 1.04 and restarts < 3
            rough = diverged > diagnostics.MAX_DIVERGENT_SHARE * (1 if mixed else 2)
            if (stuck or rough) and self.seconds < self.settings.max_seconds / 2:
                restarts += 1
                draws, stride = self.restart(draws, rough=rough), 1
                continue
            need = max(diagnostics.MIN_ESS / max(ess, 1), (rhat - 1) / (diagnostics.MAX_RHAT - 1))
            more = round(count * min(max(1.2 * need - 1, 0.3), 0.7))
            further = self.advance("Sampling further", more * stride, adapt=False)
            draws = _join([draws, _thinned(further, stride)])
            if count + more > _MOST_KEPT:
                draws, stride = _thinned(draws, 2), 2 * stride

    def restart(self, draws: Draws, *, rough: bool) -> Draws:
        """More of the same would not help, so the draws so far become warm-up."""
        if rough:
            self.acceptance = 1 - (1 - self.acceptance) / 2.5
        kernel, step_size = self.kernel, self.chains[0].step_size
        self.learn(draws.position, new_flow=True)
        self.lengthen(draws.position)
        self.advance("Tuning the step size", 50, adapt=True)
        if self.chains[0].step_size < step_size / _WORSE:
            self.kernel = kernel
            self.set_step_size(step_size)
            self.learn(draws.position, new_flow=False)
        self.advance("Tuning the step size", 50, adapt=True)
        return self.advance("Sampling anew", 1000, adapt=False)


def _join(parts: list[Draws]) -> Draws:
    return Draws(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _thinned(draws: Draws, stride: int) -> Draws:
    """Every `stride`th draw. It counts as divergent if any of those that it stands for was."""
    starts = np.arange(0, draws.lp.shape[1], stride)
    return Draws(*(values[:, starts] for values in draws))._replace(
        diverging=np.logical_or.reduceat(draws.diverging, starts, axis=1),
        n_steps=np.add.reduceat(draws.n_steps, starts, axis=1),
    )
