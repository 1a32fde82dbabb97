"""`planwatch export`."""

from __future__ import annotations

from pathlib import Path

import click

from adapters.cli.connection import data_option
from adapters.cli.exits import Failure
from adapters.cli.options import option


@click.command(short_help="Write a stored network as a scenario.")
@click.argument("network", default="default")
@data_option
@option("--history", is_flag=True, help="Write the packs it was sent, whose replay gives the same results.")
@option("--output", "-o", default="-", metavar="FILE", help="Where to write; - is standard output.")
def command(network: str, data: Path, history: bool, output: str) -> None:
    """Write NETWORK as packs that replay to the same domains. The daemon may be running."""
    from adapters.cli.inputs import write_file
    from adapters.store.base import StoreError
    from adapters.store.export import exporting
    from monitor.codec import encode

    if output != "-" and Path(output).resolve().parent == data.resolve():
        raise click.UsageError("The output could overwrite the store. Write it outside the data directory.")
    try:
        with exporting(data, network) as export:
            first = export.first_kept() if history else 1
            lines = b"".join(
                encode(pack) + b"\n" for pack in (export.history() if history else export.plan())
            )
    except StoreError as error:
        raise Failure(str(error)) from None
    write_file(output, lines)
    if first > 1:
        raise Failure(
            f"the history has been trimmed: what was written starts at seq {first}, so its replay will not "
            "give the same results. Without --history the export is complete; `serve --max-history-bytes` "
            "keeps more."
        )
