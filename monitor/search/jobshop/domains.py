"""The scheduling network on a trail, filtered by wbdAC-3 or lbdAC-3.

Operation i has two *ends*: cell 2i holds its earliest start, and cell 2i + 1 its latest finish, negated. Both
only rise, and the second is the first with time run backwards, so one routine serves both.

Times count from the point that the makespan counts from. Where that is the first start, the origin *floats*:
it is one more variable, numbered after the operations, and release and due dates are arcs to and from it.
Either way, once every pair is ordered the earliest starts are a schedule of least makespan.

A method that returns False has found that no schedule is left. Its caller must undo.
"""

import cython

from monitor.search.jobshop.shop import Meter, Shop
from monitor.search.jobshop.trail import Queue, Stack

if not cython.compiled:
    from monitor.search.jobshop.memory import AFTER, BEFORE, FAR, FREE, NONE, OPEN, Flag, Long, Longs, longs


class Domains:
    """With `loose` this is lbdAC-3. Without, it is wbdAC-3, to which an open pair says nothing."""

    def __init__(self, shop: Shop, meter: Meter, floating: Flag, loose: Flag, spare_cells: Long = 0) -> None:
        self.shop = shop
        self.meter = meter
        self.floating = floating
        self.loose = loose
        self.has_holes = False
        self.memory: list[object] = []
        self.limit_cell = 2 * shop.size + 2
        self.orders = self.limit_cell + 1  # where the table of orders starts
        self.spare = self.orders + shop.table_size  # where a subclass's cells start
        self.cells = longs(self.memory, self.spare + spare_cells, -FAR)
        self.chain = longs(
            self.memory, self.limit_cell, 0
        )  # for a queued end, the arcs that led to its value
        self.trail = Stack()
        self.queue = Queue(self.limit_cell)
        self.touched = Queue(2 * shop.machines)  # 2m + side, for each machine with an end that moved
        self.culprit = NONE  # the operation whose domain was the last to become empty
        self.cells[self.limit_cell] = FAR
        for one in range(shop.size):
            machine: Long = shop.machine[one]
            meter.spend(shop.first_user[machine + 1] - shop.first_user[machine])
            for place in range(shop.first_user[machine], shop.first_user[machine + 1]):
                other: Long = shop.users[place]
                order: Long = OPEN
                if one == other or shop.duration[one] + shop.duration[other] == 0:
                    order = FREE
                elif shop.job[one] == shop.job[other]:
                    order = BEFORE if one < other else AFTER
                self.cells[self.orders + shop.row[one] + shop.seat[other]] = order

    def start(self) -> Flag:
        """Put the release and due dates in force."""
        shop = self.shop
        last_release: Long = 0
        for one in range(shop.size):
            last_release = max(last_release, shop.release[one])
            if not self.lift(2 * one, 0 if self.floating else shop.release[one], 0):
                return False
            if not self.floating and not self.lift(2 * one + 1, -shop.due[one], 0):
                return False
        # A schedule that starts after every release date can be moved back whole.
        return not self.floating or self.lift(2 * shop.size, -last_release, 0)

    def mark(self) -> Long:
        return self.trail.size

    def undo(self, mark: Long) -> None:
        """Go back to a mark that was taken with nothing left to propagate."""
        self.trail.restore(self.cells, mark)
        self.queue.clear()
        self.touched.clear()

    def write(self, cell: Long, value: Long) -> Long:
        self.trail.push(cell, self.cells[cell])
        self.cells[cell] = value
        return 0

    def lift(self, end: Long, value: Long, chain: Long) -> Flag:
        """Raise an end, to a value that a chain of so many arcs has led to."""
        if value <= self.cells[end]:
            return True
        one: Long = end >> 1
        if self.has_holes and one < self.shop.size:
            beyond: Long = self.skip_holes(end, value)
            if beyond != value:
                value = beyond
                chain = 0
        # A chain with more arcs than there are variables has gone round a cycle and gained on the way.
        # Stopping there, not where the ends cross, keeps the work independent of the size of the numbers.
        if (
            value + self.shop.duration[one] + self.cells[end ^ 1] > 0
            or chain > self.shop.size
            or value > self.shop.horizon
        ):
            self.culprit = one
            return False
        self.write(end, value)
        self.chain[end] = chain
        self.queue.add(end)
        return True

    def is_open(self, one: Long, other: Long) -> Flag:
        """Whether two mates have yet to be ordered."""
        return self.cells[self.orders + self.shop.row[one] + self.shop.seat[other]] == OPEN

    def put_before(self, first: Long, second: Long) -> Flag:
        """Settle an open pair."""
        shop = self.shop
        self.write(self.orders + shop.row[first] + shop.seat[second], BEFORE)
        self.write(self.orders + shop.row[second] + shop.seat[first], AFTER)
        self.touched.add(2 * shop.machine[first])
        self.touched.add(2 * shop.machine[first] + 1)
        self.meter.revisions += 1
        if not self.lift(2 * second, self.cells[2 * first] + shop.duration[first], 0):
            return False
        if self.cells[2 * second + 1] == -FAR:
            return True
        self.meter.revisions += 1
        return self.lift(2 * first + 1, self.cells[2 * second + 1] + shop.duration[second], 0)

    def finish_by(self, limit: Long) -> Flag:
        if limit < self.cells[self.limit_cell]:
            self.write(self.limit_cell, limit)
            for one in range(self.shop.size):
                if self.shop.next[one] == NONE and not self.lift(2 * one + 1, -limit, 0):
                    return False
        return True

    def earliest_finish(self) -> Long:
        """The paper's lower bound on the makespan."""
        finish: Long = 0
        for one in range(self.shop.size):
            finish = max(finish, self.cells[2 * one] + self.shop.duration[one])
        return finish

    def propagate(self) -> Flag:
        return self.revise_queued()

    def revise_queued(self) -> Flag:
        """Revise the neighbours of each end that has moved, until none moves."""
        while self.queue.size:
            end: Long = self.queue.take()
            if end >> 1 == self.shop.size:
                if not self._revise_from_origin(end):
                    return False
            elif not (self._revise_job(end) and self._revise_mates(end)):
                return False
        return True

    def skip_holes(self, end: Long, value: Long) -> Long:
        """The first value of the domain from this one on. Here domains have no holes."""
        return value

    def cut_hole(self, one: Long, end: Long) -> Long:
        """Take from a domain the times ruled out by the mate that `end` belongs to."""
        return 0

    def windows(self, one: Long) -> list[tuple[int, int]]:
        """The times at which an operation can start."""
        return [(self.cells[2 * one], -self.cells[2 * one + 1] - self.shop.duration[one])]

    def _revise_job(self, end: Long) -> Flag:
        shop = self.shop
        one: Long = end >> 1
        side: Long = end & 1
        reach: Long = self.cells[end] + shop.duration[one]
        other: Long = shop.previous[one] if side else shop.next[one]
        if other != NONE:
            self.meter.revisions += 1
            if not self.lift(2 * other + side, reach, self.chain[end] + 1):
                return False
        if self.floating and (side or shop.due[one] != FAR):
            self.meter.revisions += 1
            lag: Long = shop.release[one] if side else -shop.due[one]
            return self.lift(2 * shop.size + side, reach + lag, self.chain[end] + 1)
        return True

    def _revise_from_origin(self, end: Long) -> Flag:
        shop = self.shop
        side: Long = end & 1
        self.meter.spend(shop.size)
        for one in range(shop.size):
            if not side or shop.due[one] != FAR:
                self.meter.revisions += 1
                lag: Long = -shop.due[one] if side else shop.release[one]
                if not self.lift(2 * one + side, self.cells[end] + lag, self.chain[end] + 1):
                    return False
        return True

    def _revise_mates(self, end: Long) -> Flag:
        shop = self.shop
        cells: Longs = self.cells
        one: Long = end >> 1
        side: Long = end & 1
        machine: Long = shop.machine[one]
        first: Long = shop.first_user[machine]
        count: Long = shop.first_user[machine + 1] - first
        row: Long = self.orders + shop.row[one]
        ahead: Long = AFTER if side else BEFORE
        reach: Long = cells[end] + shop.duration[one]
        chain: Long = self.chain[end] + 1
        self.touched.add(2 * machine + side)
        self.meter.spend(count)
        self.meter.revisions += count - 1
        for seat in range(count):
            other: Long = shop.users[first + seat]
            if cells[row + seat] == ahead:
                if reach > cells[2 * other + side] and not self.lift(2 * other + side, reach, chain):
                    return False
            elif cells[row + seat] == OPEN and self.loose:
                # An end of either domain lies in the hole that the other cuts: only one order is left.
                if reach + shop.duration[other] + cells[2 * other + 1 - side] > 0:
                    if not (self.put_before(one, other) if side else self.put_before(other, one)):
                        return False
                elif self.has_holes:
                    self.cut_hole(other, end)
        return True
