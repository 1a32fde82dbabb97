"""bdAC-3 for a job shop: domains keep their holes.

While the order of a pair is open, one operation cannot start in the stretch where it would overlap the other
wherever that goes. Each such hole is kept as the two ends of the mate that cut it. A constraint here is one
or two rays, so what it supports depends on a neighbour's ends alone, and a new hole queues nothing. For the
same reason bdAC-3 and lbdAC-3 reach the same ends: this one jumps a hole at once, that one a revision later.
"""

import cython

from monitor.search.jobshop.domains import Domains
from monitor.search.jobshop.shop import Meter, Shop

if not cython.compiled:
    from monitor.search.jobshop.memory import OPEN, Flag, Long


class HoledDomains(Domains):
    def __init__(self, shop: Shop, meter: Meter, floating: Flag) -> None:
        Domains.__init__(self, shop, meter, floating, True, 2 * shop.table_size)
        self.has_holes = True
        self.is_cut = False  # whether any domain has ever had a hole

    def cut_hole(self, one: Long, end: Long) -> Long:
        shop = self.shop
        mate: Long = end >> 1
        if self.cells[end] + self.cells[end ^ 1] + 2 * shop.duration[mate] + shop.duration[one] <= 0:
            return 0  # the mate has room enough to make way wherever this one starts
        self.is_cut = True
        hole: Long = self.spare + 2 * (shop.row[one] + shop.seat[mate])
        self.write(hole, self.cells[2 * mate])
        return self.write(hole + 1, self.cells[2 * mate + 1])

    def skip_holes(self, end: Long, value: Long) -> Long:
        shop = self.shop
        one: Long = end >> 1
        side: Long = end & 1
        first: Long = shop.first_user[shop.machine[one]]
        while self.is_cut:
            before: Long = value
            for seat in range(shop.first_user[shop.machine[one] + 1] - first):
                if self.cells[self.orders + shop.row[one] + seat] == OPEN:
                    hole: Long = self.spare + 2 * (shop.row[one] + seat)
                    length: Long = shop.duration[shop.users[first + seat]]
                    if value + shop.duration[one] + length + self.cells[hole + 1 - side] > 0:
                        value = max(value, self.cells[hole + side] + length)
            if value == before:
                break
        return value

    def windows(self, one: Long) -> list[tuple[int, int]]:
        shop = self.shop
        first: Long = shop.first_user[shop.machine[one]]
        holes = []
        for seat in range(shop.first_user[shop.machine[one] + 1] - first):
            hole: Long = self.spare + 2 * (shop.row[one] + seat)
            length: Long = shop.duration[shop.users[first + seat]]
            holes.append((-self.cells[hole + 1] - length - shop.duration[one], self.cells[hole] + length))
        low, high = Domains.windows(self, one)[0]
        found = []
        for below, above in sorted(holes):
            if low <= below < min(above, high):
                found.append((low, below))
            if below < min(above, high):
                low = max(low, above)
        return [*found, (low, high)]
