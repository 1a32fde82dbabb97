"""The two ways to run a search: the paper's, and the default, which shares its effort among three."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from monitor.search.jobshop.domains import Domains
from monitor.search.jobshop.guided import GuidedTree
from monitor.search.jobshop.record import Record
from monitor.search.jobshop.shop import Meter, Shop
from monitor.search.jobshop.tabu import Tabu
from monitor.search.jobshop.timing import dispatched_orders, one_machine_bound
from monitor.search.jobshop.tree import Tree

MakeDomains: TypeAlias = Callable[[bool], Domains]
"""Gives fresh domains, with a floating origin or a fixed one."""

_LONGEST_WALK = 20_000_000  # of work, before its best schedule is reported


def search_plainly(record: Record, make_domains: MakeDomains) -> None:
    tree = Tree(make_domains(not record.problem.from_origin), record.limit)
    if tree.start():
        record.refute(tree.domains.earliest_finish() - 1)
    while not record.is_closed:
        _explore(tree, record, 1 << 40)


def _explore(tree: Tree, record: Record, work: int) -> bool:
    """Run a tree to its next schedule, and say if it found one."""
    starts = tree.explore(work)
    if starts is not None:
        record.offer(record.problem.sequence(starts))
        tree.limit = min(tree.limit, record.limit)
    elif tree.is_exhausted():
        record.refute(tree.limit)
    return starts is not None


class Portfolio:
    """Rounds that double in length, each in three parts.

    One tree raises the lower bound by refuting short makespans. Another looks for any schedule better than
    the best, and proves in the end that there is none. Tabu search lowers the makespan that it has to beat.
    """

    def __init__(self, record: Record, shop: Shop, meter: Meter, make_domains: MakeDomains) -> None:
        self._record, self._shop, self._meter, self._make_domains = record, shop, meter, make_domains
        self._problem = record.problem
        self._tabu_limit: int | None = None
        self._orders = list(dispatched_orders(self._problem))

    def run(self) -> None:
        record = self._record
        record.refute(one_machine_bound(self._problem) - 1)
        for order in self._orders:
            record.offer(order)
        if record.is_closed:
            return
        self._tabu = Tabu(self._shop, self._meter)
        work = 4 * self._shop.size**2
        self._improve(work)
        if record.starts is None and not self._problem.from_origin:
            # Dates are sharp only against a fixed origin, so that is where to settle if they can be met.
            prover = self._tree(floating=False)
            while record.starts is None and not record.is_closed:
                self._prove(prover, work, any_will_do=True)
                self._improve(work)
                work *= 2
        if record.is_closed:
            return
        prover, prober = (self._tree(not self._problem.from_origin) for _ in range(2))
        root = prober.domains.mark()
        while not record.is_closed:
            self._raise_bound(prober, root, work // 8)
            self._prove(prover, work)
            self._improve(work // 2)
            work *= 2

    def _tree(self, floating: bool) -> GuidedTree:
        tree = GuidedTree(self._make_domains(floating), self._record.limit)
        if not tree.start():
            self._record.refute(tree.limit)
        return tree

    def _improve(self, work: int) -> None:
        record, pause = self._record, self._meter.work + work
        while not record.is_closed and self._meter.work < pause:
            if self._tabu_limit != record.limit:
                self._tabu_limit, starts = record.limit, record.starts
                opening = 0 if starts is None or self._problem.from_origin else min(starts)
                order = self._orders[0] if starts is None else self._problem.sequence(starts)
                self._tabu.begin(order, opening, record.limit)
            try:
                self._tabu.walk(min(pause - self._meter.work, _LONGEST_WALK))
            finally:
                if found := self._tabu.found():
                    record.offer(found)

    def _prove(self, tree: GuidedTree, work: int, any_will_do: bool = False) -> None:
        record = self._record
        if record.is_closed:
            return
        tree.limit = record.limit
        tree.follow(record.starts or ())
        if tree.restart():
            tree.shave(work // 2)
        pause = self._meter.work + work
        while _explore(tree, record, pause - self._meter.work) and not (record.is_closed or any_will_do):
            tree.follow(record.starts or ())

    def _raise_bound(self, tree: GuidedTree, root: int, work: int) -> None:
        """Try limits ever further above the bound while they are refuted, and nearer again when not."""
        record, pause = self._record, self._meter.work + work
        step = 1 + (record.limit - record.lower) // 128
        while step and record.lower < record.limit and self._meter.work < pause:
            limit = min(record.lower + step - 1, (record.lower + record.limit) // 2)
            share = (pause - self._meter.work) // 3 + 1
            if tree.reset(root, limit):
                tree.shave(share)
            _explore(tree, record, share)
            step = 2 * step if record.lower > limit else step // 4
