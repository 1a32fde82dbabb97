"""Runs `planwatch` in this process and reads what it prints."""

import json
from dataclasses import dataclass
from decimal import Decimal

from click.testing import CliRunner

from adapters.cli.main import main


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def results(self):
        return [json.loads(line, parse_float=Decimal) for line in self.out.split("\n") if line]

    @property
    def result(self):
        (only,) = self.results
        return only

    @property
    def domains(self):
        """The state that the results fold into."""
        domains = {}
        for result in self.results:
            if result.get("duplicate") or result.get("dry_run"):
                continue
            for name in result.get("forgotten", ()):
                del domains[name]
            domains |= result["domains"]
        return domains

    @property
    def bounds(self):
        assert self.status == 0, self.out + self.err
        return {name: (domain["min"], domain["max"]) for name, domain in self.domains.items()}

    @property
    def error(self):
        assert self.status == 2, self.out + self.err
        assert self.result["domains"] == {}
        return self.result["error"]


def planwatch(*arguments, stdin=None, env=None):
    done = CliRunner().invoke(main, [str(word) for word in arguments], stdin, env, catch_exceptions=False)
    return Run(done.exit_code, done.stdout, done.stderr)


def check(content, *options):
    """`check --json` on content with no file name to go by."""
    return planwatch("check", "-", "--json", *options, stdin=content)


def jsonl(*packs):
    return "".join(json.dumps(pack) + "\n" for pack in packs)
