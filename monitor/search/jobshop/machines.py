"""What follows from a machine's operations taken together, which no filter of pairs or triples can see.

The rules are worded for earliest starts. Run on the other ends, they give their mirror images.
"""

import cython

from monitor.search.jobshop.domains import Domains

if not cython.compiled:
    from monitor.search.jobshop.memory import AFTER, BEFORE, FAR, Flag, Long, Longs, longs


class Machines:
    def __init__(self, domains: Domains) -> None:
        shop = domains.shop
        self.domains = domains
        self.memory: list[object] = []
        self.ranked = longs(self.memory, 2 * shop.size, 0)  # per side, each machine's users by their end
        for place in range(shop.size):
            self.ranked[place] = self.ranked[shop.size + place] = shop.users[place]
        # The machine in hand, by rising earliest start.
        self.start = longs(self.memory, shop.size, 0)
        self.finish = longs(self.memory, shop.size, 0)
        self.length = longs(self.memory, shop.size, 0)
        self.seat = longs(self.memory, shop.size, 0)
        self.raised = longs(self.memory, shop.size, 0)

    def propagate(self) -> Flag:
        """Run the filter and the machines' rules in turn, until neither has anything to add."""
        domains = self.domains
        # These rules have no test for cycles, so they get a number of passes. Too few only prunes less.
        for _ in range(64 + 4 * domains.shop.size):
            if not domains.propagate():
                return False
            if not domains.touched.size:
                return True
            item: Long = domains.touched.take()
            if not self._tighten(item >> 1, item & 1):
                return False
        return domains.propagate()

    def _tighten(self, machine: Long, side: Long) -> Flag:
        domains = self.domains
        shop = domains.shop
        first: Long = side * shop.size + shop.first_user[machine]
        count: Long = shop.first_user[machine + 1] - shop.first_user[machine]
        domains.meter.spend(count * count)
        self._load(first, count, side)
        if not self._find_edges(first, count):
            return False
        self._queue_behind(first, count, side)
        for place in range(count):
            if self.raised[place] > self.start[place] and not domains.lift(
                2 * self.ranked[first + place] + side, self.raised[place], 0
            ):
                return False
        return True

    def _load(self, first: Long, count: Long, side: Long) -> None:
        """Sort by insertion, since the order changes little from one node to the next."""
        shop = self.domains.shop
        cells: Longs = self.domains.cells
        ranked: Longs = self.ranked
        for place in range(first + 1, first + count):
            one: Long = ranked[place]
            gap: Long = place
            while gap > first and cells[2 * ranked[gap - 1] + side] > cells[2 * one + side]:
                ranked[gap] = ranked[gap - 1]
                gap -= 1
            ranked[gap] = one
        for place in range(count):
            one = ranked[first + place]
            self.start[place] = self.raised[place] = cells[2 * one + side]
            self.finish[place] = -cells[2 * one + 1 - side]
            self.length[place] = shop.duration[one]
            self.seat[place] = shop.seat[one]

    def _find_edges(self, first: Long, count: Long) -> Flag:
        """Take the operations that must finish by some deadline. If they cannot, the machine is overloaded.

        If they could not with one more among them, that one comes after them all.
        """
        start: Longs = self.start
        finish: Longs = self.finish
        length: Longs = self.length
        for last in range(count):
            deadline: Long = finish[last]
            done: Long = -FAR  # the earliest that they can all be finished
            load: Long = 0
            for place in range(count):
                if finish[place] <= deadline:
                    done = max(done, start[place]) + length[place]
                    load += length[place]
            if done > deadline:
                self.domains.culprit = self.ranked[first + last]
                return False
            busy: Long = -FAR  # the same for those passed so far; `load` is the work of the rest
            for place in range(count):
                if start[place] >= done:
                    break
                if finish[place] <= deadline:
                    busy = max(busy, start[place]) + length[place]
                    load -= length[place]
                elif max(busy, start[place]) + length[place] + load > deadline:
                    self.raised[place] = max(self.raised[place], done)
        return True

    def _queue_behind(self, first: Long, count: Long, side: Long) -> None:
        """An operation waits until all that are ordered before it can be finished, one after another."""
        domains = self.domains
        behind: Long = BEFORE if side else AFTER
        for place in range(count):
            row: Long = domains.orders + domains.shop.row[self.ranked[first + place]]
            done: Long = -FAR
            for other in range(place):
                if domains.cells[row + self.seat[other]] == behind:
                    done = max(done, self.start[other]) + self.length[other]
            self.raised[place] = max(self.raised[place], done)
