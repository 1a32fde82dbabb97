"""The `planwatch` command."""
