"""One module per subcommand, each defining `command`. Heavy imports go inside it, so `--help` is quick."""
