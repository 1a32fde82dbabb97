"""Seeded shops, a check of a schedule, and least makespans by Z3. None of it uses the scheduler's code."""

import random
from fractions import Fraction
from itertools import combinations, pairwise

import z3

from monitor.search.jobshop import Operation

FILTERS = ("bdac3", "wbdac3", "lbdac3", "lpc2")
MAKESPANS = ("from-origin", "from-first-start")


def awkward_shop(seed, most_jobs=4, most_operations=3):
    """Uneven jobs, zero durations, machines used twice by a job, and dates that often cannot be met."""
    rng = random.Random(seed)
    machines, longest = rng.randint(1, 3) + most_jobs // 3 - 1, rng.choice((2, 9, 30))
    zeros, releases, dues = rng.choice((0, 0.3)), rng.choice((0, 0.2, 0.6)), rng.choice((0, 0.2, 0.6))
    jobs = []
    for _ in range(rng.randint(2, most_jobs)):
        job, finish = [], 0
        for _ in range(rng.randint(1, most_operations)):
            duration = 0 if rng.random() < zeros else rng.randint(1, longest)
            release = rng.randint(0, 4 * longest) if rng.random() < releases else None
            finish = max(finish, release or 0) + duration
            due = finish + rng.randint(0, most_jobs * longest // 2) if rng.random() < dues else None
            job.append(Operation(rng.randrange(machines), duration, release, due))
        jobs.append(job)
    return jobs


def lawrence_shop(seed, jobs, machines):
    """Each job visits every machine in a random order, for 5 to 99 units: Lawrence's distribution."""
    rng = random.Random(seed)
    return [
        [Operation(machine, rng.randint(5, 99)) for machine in rng.sample(range(machines), machines)]
        for _ in range(jobs)
    ]


def rules(jobs, starts, either):
    """Everything that a schedule must satisfy, for numbers or for Z3's terms."""
    timed = [
        [(Operation(*operation), start) for operation, start in zip(job, times, strict=True)]
        for job, times in zip(jobs, starts, strict=True)
    ]
    for job in timed:
        for operation, start in job:
            yield start >= max(0, operation.release or 0)
            if operation.due is not None:
                yield start + operation.duration <= operation.due
        for (first, start), (_, next_start) in pairwise(job):
            yield start + first.duration <= next_start
    for (a, a_start), (b, b_start) in combinations([entry for job in timed for entry in job], 2):
        if a.machine == b.machine:
            yield either(a_start + a.duration <= b_start, b_start + b.duration <= a_start)


def check(jobs, starts, makespan="from-origin"):
    """The makespan of a schedule, which must be valid."""
    assert all(rules(jobs, starts, lambda one, other: one or other))
    spans = [
        (start, start + operation[1])
        for job, times in zip(jobs, starts, strict=True)
        for operation, start in zip(job, times, strict=True)
    ]
    return max(end for _, end in spans) - (0 if makespan == "from-origin" else min(spans)[0])


def exists(jobs, makespan="from-origin", below=None):
    """Whether there is a schedule, in real numbers, with a makespan below the one given."""
    starts = [[z3.Real(f"s{j}_{o}") for o in range(len(job))] for j, job in enumerate(jobs)]
    solver = z3.SolverFor("QF_RDL")
    solver.set("rlimit", 20_000_000)
    solver.add(*rules(jobs, starts, z3.Or))
    if below is not None:
        opening = 0 if makespan == "from-origin" else z3.Real("opening")
        for job, times in zip(jobs, starts, strict=True):
            solver.add(times[0] >= opening, times[-1] - opening < z3.RealVal(Fraction(below - job[-1][1])))
    verdict = solver.check()
    assert verdict != z3.unknown
    return verdict == z3.sat


def confirm(jobs, outcome, makespan="from-origin"):
    """Require that a finished search has told the truth."""
    if outcome.status == "infeasible":
        assert (outcome.makespan, outcome.lower_bound, outcome.starts) == (None, None, None)
        assert not exists(jobs)
    else:
        assert outcome.status == "optimal"
        assert check(jobs, outcome.starts, makespan) == outcome.makespan == outcome.lower_bound
        assert not exists(jobs, makespan, below=outcome.makespan)
