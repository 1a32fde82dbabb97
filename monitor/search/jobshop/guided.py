"""The same tree with what the field has learnt.

The limit is imposed on the domains, and machines are reasoned about whole. The search branches on the pair
with the least slack, for its length and for the dead ends that both its operations have met. It tries the
order of the best schedule first.
"""

from collections.abc import Sequence

import cython

from monitor.search.jobshop.domains import Domains
from monitor.search.jobshop.machines import Machines
from monitor.search.jobshop.tree import Tree

if not cython.compiled:
    from monitor.search.jobshop.memory import NONE, OPEN, Flag, Long, Longs, Real, longs


class GuidedTree(Tree):
    def __init__(self, domains: Domains, limit: Long) -> None:
        Tree.__init__(self, domains, limit)
        self.machines = Machines(domains)
        self.memory: list[object] = []
        self.failures = longs(self.memory, domains.shop.size + 1, 1)
        self.guide = longs(self.memory, domains.shop.size, 0)  # the starts of the best schedule
        self.next_end = 0  # where shaving goes on

    def follow(self, starts: Sequence[int]) -> None:
        for one, start in enumerate(starts):
            self.guide[one] = start

    def restart(self) -> Flag:
        """Go back to the first open branch, keeping what is proved above it. False if nothing is left."""
        if self.branches.size:
            self.domains.undo(self.branches.items[0])
            self.branches.size = 0
            self.alive = True
        self.alive = self.alive and self.filter()
        return self.alive

    def reset(self, mark: Long, limit: Long) -> Flag:
        """Start afresh from a mark that was taken under this limit or a higher one."""
        self.domains.undo(mark)
        self.branches.size = 0
        self.limit = limit
        self.alive = self.filter()
        return self.alive

    def shave(self, work: Long) -> Flag:
        """Cut from each end of each domain the times that propagation refutes. False if nothing is left.

        Requires a restart or reset just before. It ends after a lap with no cut, or about this much work.
        """
        domains = self.domains
        ends: Long = 2 * domains.shop.size
        pause: Long = domains.meter.work + work
        unchanged: Long = 0
        while self.alive and unchanged < ends and domains.meter.work < pause:
            end: Long = self.next_end
            self.next_end = (end + 1) % ends
            cut: Long = self._refuted_stretch(end)
            unchanged += 1
            if cut:
                unchanged = 0
                self.alive = domains.lift(end, domains.cells[end] + cut, 0) and self.filter()
        return self.alive

    def filter(self) -> Flag:
        return self.domains.finish_by(self.limit) and self.machines.propagate()

    def choose(self) -> Flag:
        """False once no two operations overlap at their earliest starts: nothing below can end sooner."""
        domains = self.domains
        shop = domains.shop
        cells: Longs = domains.cells
        overlap: Flag = False
        least: Real = 0.0
        self.first = NONE
        domains.meter.spend(shop.table_size >> 1)
        for one in range(shop.size):
            first: Long = shop.first_user[shop.machine[one]]
            row: Long = domains.orders + shop.row[one]
            finish: Long = cells[2 * one] + shop.duration[one]
            for seat in range(shop.seat[one]):
                if cells[row + seat] != OPEN:
                    continue
                other: Long = shop.users[first + seat]
                other_finish: Long = cells[2 * other] + shop.duration[other]
                overlap = overlap or (finish > cells[2 * other] and other_finish > cells[2 * one])
                ahead: Long = -cells[2 * other + 1] - shop.duration[other] - finish
                behind: Long = -cells[2 * one + 1] - shop.duration[one] - other_finish
                weight: Real = min(self.failures[one], self.failures[other])
                score: Real = ahead + behind + 2
                score /= weight * (min(shop.duration[one], shop.duration[other]) + 1)
                if min(ahead, behind) < 0:
                    score = -1.0  # only one order is left, which wbdAC-3 does not see
                if self.first == NONE or score < least:
                    least = score
                    lead: Long = self.guide[other] - self.guide[one]
                    if lead > 0 or (lead == 0 and ahead >= behind):
                        self.first, self.second = one, other
                    else:
                        self.first, self.second = other, one
        return overlap

    def note_failure(self) -> None:
        self.failures[self.domains.culprit] += 2  # against the 1 that each starts with

    def _refuted_stretch(self, end: Long) -> Long:
        """How many ticks at this end of a domain propagation can rule out, to within 1/512 of the domain."""
        domains = self.domains
        unrefuted: Long = 1 - domains.cells[end] - domains.cells[end ^ 1] - domains.shop.duration[end >> 1]
        grain: Long = 1 + (unrefuted >> 9)
        if self._survives(end, grain):
            return 0
        refuted: Long = grain
        while unrefuted - refuted > grain:
            middle: Long = min(4 * refuted, (refuted + unrefuted) >> 1)
            if self._survives(end, middle):
                unrefuted = middle
            else:
                refuted = middle
        return refuted

    def _survives(self, end: Long, ticks: Long) -> Flag:
        """Whether propagation lets an operation stay within so many ticks of one end of its domain."""
        domains = self.domains
        mark: Long = domains.trail.size
        opposite: Long = 1 - domains.cells[end] - ticks - domains.shop.duration[end >> 1]
        domains.meter.spend(1)
        survives: Flag = domains.lift(end ^ 1, opposite, 0) and self.machines.propagate()
        domains.undo(mark)
        return survives
