"""Where networks are kept: the `Store` protocol, and SQLite for a single machine."""
