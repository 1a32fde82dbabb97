"""Waits for Enter without holding up the event loop."""

from __future__ import annotations

import asyncio
import contextlib
import os
import threading


class Enter:
    """Reads standard input from now on, in a thread that cannot keep the process alive."""

    def __init__(self) -> None:
        self._pressed = asyncio.Event()
        self._open = True
        threading.Thread(target=self._read, args=[asyncio.get_running_loop()], daemon=True).start()

    async def wait(self) -> bool:
        """True at the next Enter, earlier ones being passed over. False once the input has ended."""
        self._pressed.clear()
        if self._open:
            await self._pressed.wait()
        return self._open

    def _read(self, loop: asyncio.AbstractEventLoop) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            while self._open:
                try:
                    self._open = bool(os.read(0, 4096))  # `sys.stdin` would hold its lock at exit
                except OSError:
                    self._open = False
                loop.call_soon_threadsafe(self._pressed.set)
