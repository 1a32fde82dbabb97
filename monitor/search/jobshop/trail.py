"""A stack of numbers that doubles as the undo log, and a queue that holds each number once."""

import cython

if not cython.compiled:
    from monitor.search.jobshop.memory import Long, Longs, longs


class Stack:
    def __init__(self) -> None:
        self.memory: list[object] = []
        self.room = 64
        self.size = 0
        self.items = longs(self.memory, self.room, 0)

    def push(self, first: Long, second: Long) -> Long:
        if self.size == self.room:
            memory: list[object] = []
            items: Longs = longs(memory, 2 * self.room, 0)
            for place in range(self.size):
                items[place] = self.items[place]
            self.memory = memory
            self.items = items
            self.room *= 2
        self.items[self.size] = first
        self.items[self.size + 1] = second
        self.size += 2
        return 0

    def restore(self, cells: Longs, mark: Long) -> None:
        """Pop pairs of a cell and its old value until `mark` numbers are left, and write them back."""
        while self.size > mark:
            self.size -= 2
            cells[self.items[self.size]] = self.items[self.size + 1]


class Queue:
    """First in, first out, for the numbers below `room`."""

    def __init__(self, room: Long) -> None:
        self.memory: list[object] = []
        self.room = room
        self.items = longs(self.memory, room, 0)
        self.held = longs(self.memory, room, 0)
        self.front = 0
        self.size = 0

    def add(self, item: Long) -> None:
        if not self.held[item]:
            self.held[item] = 1
            place: Long = self.front + self.size
            self.items[place if place < self.room else place - self.room] = item
            self.size += 1

    def take(self) -> Long:
        item: Long = self.items[self.front]
        self.held[item] = 0
        self.front = self.front + 1 if self.front + 1 < self.room else 0
        self.size -= 1
        return item

    def clear(self) -> None:
        while self.size:
            self.take()
