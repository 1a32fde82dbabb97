"""ibdAC-3 over window lists: the layer that constraints with holes add to the kernel.

A variable's domain is its interval in the kernel, unless `narrowed` holds a smaller set. Only narrowed
variables and constraints with holes are revised from: the kernel has done the rest. Each narrowing records
the neighbour that caused it, so that a retraction resets just the domains that rested on it.

With holes, propagation can shift or split windows without end. It stops at a cap on windows, on narrowings
of one variable and on total work. Each leaves the domains too wide, never too narrow.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Literal, TypeAlias

from monitor import spans
from monitor.clash import Clash
from monitor.kernel.plan import Plan, Rule
from monitor.spans import Spans

Filter: TypeAlias = Literal["bdac3", "wbdac3", "lbdac3"]

FILTERS = {
    "bdac3": (spans.compose, spans.intersect),
    "wbdac3": (spans.compose_weakly, spans.intersect),
    "lbdac3": (spans.compose, spans.intersect_loosely),
}
_MOST_NARROWINGS = 512  # of one variable in one update
_BASE_WORK = 2_000_000  # pairs of windows composed in one update
_WORK_PER_ARC = 256  # granted for each arc first reached, so that size alone never ends an update
_REVISION_WORK = 8
_ORIGIN_DOMAIN: Spans = ((0, 0),)


class _Wipeout(Exception):
    def __init__(self, node: int, source: int) -> None:
        self.pair = node, source


class Holes:
    def __init__(self, plan: Plan, most_windows: int, filter: Filter = "bdac3") -> None:
        self.plan = plan
        self.most_windows = most_windows
        self.compose, self.intersect = FILTERS[filter]
        self.narrowed: dict[int, Spans] = {}
        self.sources: dict[int, frozenset[int]] = {}
        self.stopped_early = False
        self._queue: deque[int] = deque()
        self._queued: set[int] = set()
        self._narrowings: dict[int, int] = {}
        self._pairs: dict[int, dict[int, Spans]] = {}
        self._work = 0

    def domain(self, node: int) -> Spans:
        return self.narrowed.get(node) or (self.plan.view.span(node),)

    def update(self, since: int) -> Clash | None:
        """Restore bdArc-consistency after the kernel's changes since a mark. A clash changes nothing."""
        journal = self.plan.journal
        start = len(journal.entries)
        self._work = _BASE_WORK
        try:
            self._seed(since)
            self._propagate()
        except _Wipeout as wipeout:
            clash = Clash(self.grounds(wipeout.pair, [wipeout.pair]))
            journal.undo(start)
            return clash
        finally:
            for scratch in (self._queue, self._queued, self._narrowings, self._pairs):
                scratch.clear()
        return None

    def pairs(self, node: int) -> dict[int, Spans]:
        """For each neighbour, the set that neighbour - node must lie in, by all the rules on that pair."""
        found: dict[int, Spans] = {}
        for other, rule, is_tail in self._neighbours(node):
            windows = self.plan.windows_of(rule)
            if not is_tail:
                windows = spans.converse(windows)
            found[other] = spans.intersect(found[other], windows) if other in found else windows
        return found

    def grounds(self, nodes: Iterable[int], pairs: Iterable[tuple[int, int]] = ()) -> list[Rule]:
        """Rules that are enough to narrow these nodes as far as they are, with those on the given pairs."""
        plan = self.plan
        rules: dict[Rule, None] = {}
        extra = dict(pairs)
        reached = {0, *nodes}
        stack = sorted(reached - {0})
        explained: set[int] = set()
        while stack:
            node = stack.pop()
            sources = self.sources.get(node, frozenset()) | ({extra[node]} if node in extra else set())
            if sources:
                rules.update((rule, None) for other, rule, _ in self._neighbours(node) if other in sources)
                stack += sources - reached
                reached |= sources
            for vertex in (2 * node, 2 * node + 1):
                while vertex not in explained and (reason := plan.view.reason(vertex)):
                    explained.add(vertex)
                    rules[plan.rules[reason[0] >> 2]] = None
                    vertex = reason[1]
        return list(rules)

    def _neighbours(self, node: int) -> list[tuple[int, Rule, bool]]:
        plan = self.plan
        rules = dict.fromkeys([plan.rules[link] for link in plan.view.links_at(node)])
        rules.update(dict.fromkeys(sorted(plan.holed.get(node, ()), key=lambda rule: rule.serial)))
        found = []
        for rule in rules:
            tail, head = plan.view.ends(rule.link)
            if tail != head:
                found.append((head, rule, True) if tail == node else (tail, rule, False))
        return found

    def _seed(self, since: int) -> None:
        plan, view = self.plan, self.plan.view
        loosened, tightened = [], []
        for node, (low, high) in view.former_spans(since).items():
            new_low, new_high = view.span(node)
            if new_low < low or new_high > high:
                loosened.append(node)
            elif node in self.narrowed or node in plan.holed:
                tightened.append(node)
        for link in view.switched(since, False):
            tail, head = view.ends(link)
            loosened += [node for node, other in ((tail, head), (head, tail)) if other in self._causes(node)]
        unsettled = self._reset(loosened)
        for node in tightened:
            self._enqueue(node)
            if node in self.narrowed:
                if len(self.narrowed[node]) >= self.most_windows:
                    unsettled[node] = None  # holes that were filled may fit now
                self._set(node, spans.intersect(self.narrowed[node], (view.span(node),)), 0)
        for link in view.switched(since, True):
            ends = [node for node in view.ends(link) if node]
            if view.is_live(link) and any(node in self.narrowed or node in plan.holed for node in ends):
                node = min(ends, key=view.degree)
                unsettled[node] = None
                self._enqueue(node)
        for node in unsettled:
            for other, windows in self._pairs_at(node).items():
                if other in self.narrowed or len(windows) != 1 or node in plan.holed:
                    self._revise(node, other, spans.converse(windows))

    def _causes(self, node: int) -> frozenset[int]:
        return self.sources.get(node, frozenset())

    def _reset(self, loosened: list[int]) -> dict[int, None]:
        """Give these nodes, and all that were narrowed through them, their kernel intervals back."""
        reset = dict.fromkeys(loosened)
        stack = list(reset)
        while stack and self.narrowed:
            node = stack.pop()
            self.plan.journal.drop(self.narrowed, node)
            self.plan.journal.drop(self.sources, node)
            for other, _, _ in self._neighbours(node):
                if other not in reset and node in self._causes(other):
                    reset[other] = None
                    stack.append(other)
        return reset

    def _propagate(self) -> None:
        while self._queue:
            node = self._queue.popleft()
            self._queued.discard(node)
            everything = node in self.narrowed
            holed = self.plan.holed
            if everything or node in holed:
                for other, windows in self._pairs_at(node).items():
                    if other and (everything or other in holed):
                        self._revise(other, node, windows)

    def _pairs_at(self, node: int) -> dict[int, Spans]:
        pairs = self._pairs.get(node)
        if pairs is None:
            pairs = self._pairs[node] = self.pairs(node)
            self._work += _WORK_PER_ARC * len(pairs)
        return pairs

    def _revise(self, node: int, source: int, windows: Spans) -> None:
        """Keep the times of `node` that some time of `source` supports; node - source lies in `windows`."""
        support = self.domain(source) if source else _ORIGIN_DOMAIN
        if self._work < 0 and source:
            self.stopped_early = True
            return
        self._work -= _REVISION_WORK + len(support) * len(windows)
        before = self.domain(node)
        after = self.intersect(before, self.compose(support, windows))
        if after == before:
            return
        after = spans.fill_smallest_holes(after, self.most_windows)
        if after == before:
            return
        count = self._narrowings[node] = self._narrowings.get(node, 0) + 1
        if count > _MOST_NARROWINGS + 2 * len(self._pairs_at(node)) and after:
            self.stopped_early = True
            return
        self._set(node, after, source)
        self._enqueue(node)

    def _set(self, node: int, domain: Spans, source: int) -> None:
        if not domain:
            raise _Wipeout(node, source)
        journal = self.plan.journal
        if domain == (self.plan.view.span(node),):
            journal.drop(self.narrowed, node)
            journal.drop(self.sources, node)
            return
        journal.put(self.narrowed, node, domain)
        if source not in self._causes(node):
            journal.put(self.sources, node, self._causes(node) | {source})

    def _enqueue(self, node: int) -> None:
        if node not in self._queued:
            self._queued.add(node)
            self._queue.append(node)
