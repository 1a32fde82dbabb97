"""The problem as arrays, and the meter that all work on it runs through."""

from collections.abc import Callable

import cython

from monitor.search.jobshop.problem import Problem

if not cython.compiled:
    from monitor.search.jobshop.memory import FAR, NONE, Long, longs


class Stopped(Exception):
    """The caller asked for the search to end. Whatever was running is left in no usable state."""


class Meter:
    """Counts work, roughly in operations looked at. Effort is shared out by this count, never by a clock."""

    def __init__(self, should_stop: Callable[[], bool], most_nodes: Long) -> None:
        # Calling Python code now and then also lets signal handlers and other threads run.
        self.should_stop = should_stop
        self.most_nodes = most_nodes
        self.work = 0
        self.next_poll = 0
        self.nodes = 0
        self.revisions = 0

    def spend(self, work: Long) -> Long:
        self.work += work
        if self.work >= self.next_poll:
            self.next_poll = self.work + 20_000
            if self.should_stop():
                raise Stopped
        return 0

    def count_node(self) -> Long:
        if self.nodes >= self.most_nodes:
            raise Stopped
        self.nodes += 1
        return 0


class Shop:
    """Machine m has the operations `users[first_user[m]:first_user[m + 1]]`, which are each other's mates.

    A table with an entry for each ordered pair of mates (a, b) keeps it at `row[a] + seat[b]`.
    """

    def __init__(self, problem: Problem) -> None:
        self.memory: list[object] = []
        self.size = problem.size
        self.machines = len(problem.machines)
        self.horizon = problem.horizon
        self.duration = longs(self.memory, self.size + 1, 0)  # the last is the origin's
        self.release = longs(self.memory, self.size, 0)
        self.due = longs(self.memory, self.size, FAR)
        self.job = longs(self.memory, self.size, 0)
        self.previous = longs(self.memory, self.size, NONE)  # in its job
        self.next = longs(self.memory, self.size, NONE)
        self.machine = longs(self.memory, self.size, 0)
        self.users = longs(self.memory, self.size, 0)
        self.first_user = longs(self.memory, self.machines + 1, 0)
        self.row = longs(self.memory, self.size, 0)
        self.seat = longs(self.memory, self.size, 0)
        self.table_size = 0
        for index, job in enumerate(problem.jobs):
            for operation in job:
                self.job[operation] = index
                if operation != job.start:
                    self.previous[operation] = operation - 1
                    self.next[operation - 1] = operation
        for index, users in enumerate(problem.machines):
            self.first_user[index + 1] = self.first_user[index] + len(users)
            for seat, operation in enumerate(users):
                self.duration[operation] = problem.duration[operation]
                self.release[operation] = problem.release[operation]
                self.due[operation] = problem.due.get(operation, FAR)
                self.machine[operation] = index
                self.users[self.first_user[index] + seat] = operation
                self.seat[operation] = seat
                self.row[operation] = self.table_size
                self.table_size += len(users)
