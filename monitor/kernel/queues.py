"""A stack and a priority queue of vertex numbers."""

import cython

if not cython.compiled:
    from monitor.kernel.memory import (
        INFINITE,
        NONE,
        Index,
        Weight,
        release,
        resized_entries,
        resized_indexes,
    )


class Stack:
    def __init__(self) -> None:
        self.room = 8
        self.items = resized_indexes(cython.NULL, self.room)
        self.size = 0

    def __dealloc__(self) -> None:
        release(self.items)

    def push(self, item: Index) -> Index:
        if self.size == self.room:
            self.items = resized_indexes(self.items, 2 * self.room)
            self.room *= 2
        self.items[self.size] = item
        self.size += 1
        return 0


class Heap:
    """A binary heap that holds each item once, and can move it to any other key."""

    def __init__(self) -> None:
        self.room = 8
        self.entries = resized_entries(cython.NULL, self.room)
        self.size = 0
        self.places = resized_indexes(cython.NULL, 1)
        self.known = 0  # items below this have a place, or NONE

    def __dealloc__(self) -> None:
        release(self.entries)
        release(self.places)

    def put(self, item: Index, key: Weight) -> Index:
        if item >= self.known:
            self.places = resized_indexes(self.places, 2 * item + 2)
            for unknown in range(self.known, 2 * item + 2):
                self.places[unknown] = NONE
            self.known = 2 * item + 2
        place: Index = self.places[item]
        if place == NONE:
            if self.size == self.room:
                self.entries = resized_entries(self.entries, 2 * self.room)
                self.room *= 2
            place = self.size
            self.size += 1
        self._seat(place, item, key)
        return 0

    def discard(self, item: Index) -> None:
        if item >= self.known or self.places[item] == NONE:
            return
        place: Index = self.places[item]
        self.places[item] = NONE
        self.size -= 1
        if place < self.size:
            self._seat(place, self.entries[self.size].item, self.entries[self.size].key)

    def pop(self) -> Index:
        item: Index = self.entries[0].item
        self.discard(item)
        return item

    def least(self) -> Weight:
        if self.size == 0:
            return INFINITE
        return self.entries[0].key

    def clear(self) -> None:
        for place in range(self.size):
            self.places[self.entries[place].item] = NONE
        self.size = 0

    def below(self, limit: Weight) -> list[int]:
        """The items whose key is below the limit, in no order."""
        items = []
        places = [0]
        while places:
            place: Index = places.pop()
            if place < self.size and self.entries[place].key < limit:
                items.append(self.entries[place].item)
                places += (2 * place + 1, 2 * place + 2)
        return items

    def _seat(self, place: Index, item: Index, key: Weight) -> None:
        """Put an entry in the gap at `place`, moving the gap up or down to where the key belongs."""
        entries = self.entries
        while True:
            other: Index = (place - 1) >> 1
            if place == 0 or entries[other].key <= key:
                other = 2 * place + 1
                if other + 1 < self.size and entries[other + 1].key < entries[other].key:
                    other += 1
                if other >= self.size or entries[other].key >= key:
                    break
            entries[place].key = entries[other].key
            entries[place].item = entries[other].item
            self.places[entries[place].item] = place
            place = other
        entries[place].key = key
        entries[place].item = item
        self.places[item] = place
