"""`planwatch check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from adapters.cli.exits import finish
from adapters.cli.inputs import file_options, network_option, opened, require_distinct, write_file
from adapters.cli.options import json_option, option, search_budget_option
from adapters.formats.base import ReadOptions
from adapters.terminal.results import result_lines
from adapters.terminal.text import note, show, show_json

if TYPE_CHECKING:
    from monitor import Result


@click.command()
@json_option
@option("--csv", "csv_path", metavar="PATH", help="Also write the domains as CSV; - is standard output.")
@option("--svg", "svg_path", metavar="PATH", help="Also draw the timeline as SVG; - is standard output.")
@network_option
@search_budget_option
@file_options
def command(
    file: str,
    options: ReadOptions,
    as_json: bool,
    csv_path: str | None,
    svg_path: str | None,
    network: str,
    search_budget: int,
) -> None:
    """Take a whole file as one plan: every domain, or the conflict.

    FILE is a path, the name of a bundled scenario such as `rover`, or `-` for standard input.
    """
    from msgspec.structs import replace

    from adapters.replay.local import Setup
    from adapters.replay.whole import check, fold_file

    require_distinct(file, csv_path, svg_path)
    output_taken = "-" in (csv_path, svg_path)
    if as_json and output_taken:
        raise click.UsageError("With --json, standard output holds JSON alone. Give --csv or --svg a file.")
    setup = Setup(network, options.limits, search_budget, options.timezone)
    with opened(file, options) as given:
        plans = fold_file(given.entries, setup)
        given.progress.status = f"checking {file}"
        results = (
            [check(name, plan, setup) for name, plan in plans.items()] if isinstance(plans, dict) else [plans]
        )
    for result in results:
        if as_json:
            show_json(result)
        else:
            lines = result_lines(
                replace(result, seq=None), options.timezone, most=0 if output_taken else None
            )
            show(lines, err=output_taken)
    if csv_path or svg_path:
        _export(results, file, options, csv_path, svg_path)
    finish(result.status for result in results)


def _export(
    results: list[Result], file: str, options: ReadOptions, csv_path: str | None, svg_path: str | None
) -> None:
    from pathlib import Path

    from adapters.formats.exports import domains_csv
    from adapters.formats.timeline import timeline_svg

    networks = {result.network: result.domains for result in results if result.domains}
    if not networks:
        note("There are no domains, so no CSV or SVG was written.")
        return
    if csv_path:  # Excel needs the byte-order mark to take a file for UTF-8
        text = domains_csv(networks, options.timezone)
        write_file(csv_path, text.encode("utf-8" if csv_path == "-" else "utf-8-sig"))
    if svg_path:
        rows = {
            name if len(networks) == 1 else f"{network}: {name}": domain
            for network, domains in networks.items()
            for name, domain in domains.items()
        }
        title = "Timeline" if file == "-" else Path(file).name
        write_file(svg_path, timeline_svg(rows, title, options.timezone).encode())
