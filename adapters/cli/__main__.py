"""`python -m adapters.cli` is `planwatch`."""

from adapters.cli.main import main

main(prog_name="planwatch")
