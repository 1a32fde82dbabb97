"""The trail's counterpart for dictionaries: every write through it can be undone, and listed."""

from typing import Any

import cython

if not cython.compiled:
    from monitor.kernel.memory import Count, Index


class Journal:
    """No table may hold None, which stands for a missing entry."""

    def __init__(self) -> None:
        self.entries: list[Any] = []  # table, key, old value, table, key, old value, ...

    def put(self, table: dict[Any, Any], key: object, value: object) -> Index:
        self._record(table, key, table.get(key))
        table[key] = value
        return 0

    def claim(self, table: dict[Any, Any], key: object, value: object) -> Any:
        """`put` a new object, unless the key is taken. Returns what the key holds."""
        held = table.setdefault(key, value)
        if held is value:
            self._record(table, key, None)
        return held

    def drop(self, table: dict[Any, Any], key: object) -> Index:
        if key in table:
            self._record(table, key, table[key])
            del table[key]
        return 0

    def undo(self, mark: Count) -> Index:
        """Go back to when there were `mark` entries."""
        entries = self.entries
        for place in range(len(entries) - 3, mark - 1, -3):
            if entries[place + 2] is None:
                entries[place].pop(entries[place + 1], None)
            else:
                entries[place][entries[place + 1]] = entries[place + 2]
        del entries[mark:]
        return 0

    def former(self, table: dict[Any, Any]) -> dict[Any, Any]:
        """What each key written since the last commit held then, or None."""
        entries = self.entries
        values: dict[Any, Any] = {}
        for place in range(0, len(entries), 3):
            if entries[place] is table:
                values.setdefault(entries[place + 1], entries[place + 2])
        return values

    def _record(self, table: object, key: object, old: object) -> Index:
        self.entries.append(table)
        self.entries.append(key)
        self.entries.append(old)
        return 0
