"""An order of the operations on each machine, and the longest paths that it gives. Tabu search works on it.

Due dates are folded into one length. Against a target makespan T, an operation that is due at D must be
followed by T - D of idle time. Then the orders meet T and every due date just when no path is longer than T.
"""

from collections.abc import Iterable

import cython

from monitor.search.jobshop.shop import Shop

if not cython.compiled:
    from monitor.search.jobshop.memory import FAR, NONE, Flag, Long, Longs, longs


class Sequences:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.memory: list[object] = []
        self.line = longs(self.memory, shop.size, 0)  # laid out like `shop.users`, each machine's in order
        self.place = longs(self.memory, shop.size, 0)  # in the line
        self.before = longs(self.memory, shop.size, NONE)  # on its machine
        self.after = longs(self.memory, shop.size, NONE)
        self.head = longs(self.memory, shop.size, 0)  # the longest path to its start
        self.tail = longs(self.memory, shop.size, 0)  # the longest path from its start
        self.waiting = longs(self.memory, shop.size, 0)
        self.sorted = longs(self.memory, shop.size, 0)
        self.target = 0
        self.opening = 0  # no operation starts earlier, and paths count from here
        self.length = 0

    def arrange(self, operations: Iterable[int]) -> None:
        """Take the machines' orders from one list of all operations."""
        shop = self.shop
        free = [shop.first_user[machine] for machine in range(shop.machines)]
        for one in operations:
            self.line[free[shop.machine[one]]] = one
            free[shop.machine[one]] += 1
        self.relink(0, shop.size - 1)

    def move(self, source: Long, destination: Long) -> None:
        """Move the operation at one place of the line to another on the same machine."""
        one: Long = self.line[source]
        step: Long = 1 if destination > source else -1
        place: Long = source
        while place != destination:
            self.line[place] = self.line[place + step]
            place += step
        self.line[destination] = one
        self.relink(
            max(0, min(source, destination) - 1), min(self.shop.size - 1, max(source, destination) + 1)
        )

    def relink(self, low: Long, high: Long) -> None:
        shop = self.shop
        for place in range(low, high + 1):
            one: Long = self.line[place]
            self.place[one] = place
            self.before[one] = NONE if place == shop.first_user[shop.machine[one]] else self.line[place - 1]
            self.after[one] = (
                NONE if place + 1 == shop.first_user[shop.machine[one] + 1] else self.line[place + 1]
            )

    def job_head(self, one: Long) -> Long:
        """The earliest start that an operation's job and release date allow."""
        shop = self.shop
        head: Long = max(0, shop.release[one] - self.opening)
        return max(head, self.finish(shop.previous[one]))

    def job_tail(self, one: Long) -> Long:
        """The time that an operation's job and due date need after its finish."""
        shop = self.shop
        idle: Long = 0 if shop.due[one] == FAR else max(0, self.target + self.opening - shop.due[one])
        return max(idle, self.rest(shop.next[one]))

    def finish(self, one: Long) -> Long:
        return 0 if one == NONE else self.head[one] + self.shop.duration[one]

    def rest(self, one: Long) -> Long:
        return 0 if one == NONE else self.tail[one]

    def measure(self) -> Flag:
        """Work out heads, tails and the length. False if the orders close a cycle."""
        shop = self.shop
        waiting: Longs = self.waiting
        count: Long = 0
        for one in range(shop.size):
            waiting[one] = (shop.previous[one] != NONE) + (self.before[one] != NONE)
            if not waiting[one]:
                self.sorted[count] = one
                count += 1
        for place in range(shop.size):
            if place == count:
                return False
            one = self.sorted[place]
            self.head[one] = max(self.job_head(one), self.finish(self.before[one]))
            for side in range(2):
                other: Long = self.after[one] if side else shop.next[one]
                if other != NONE:
                    waiting[other] -= 1
                    if not waiting[other]:
                        self.sorted[count] = other
                        count += 1
        self.length = 0
        for place in range(shop.size - 1, -1, -1):
            one = self.sorted[place]
            self.tail[one] = shop.duration[one] + max(self.job_tail(one), self.rest(self.after[one]))
            self.length = max(self.length, self.head[one] + self.tail[one])
        return True
