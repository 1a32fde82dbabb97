"""Everything that touches the world: the daemon, transports, stores, file formats and commands."""
