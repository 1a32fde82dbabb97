"""A pytest plugin (`pytest -p`) that has `monitor` run from its source even where it is compiled."""

import sys
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader


class SourceFinder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name.startswith("monitor."):
            return FileFinder(path[0], (SourceFileLoader, SOURCE_SUFFIXES)).find_spec(name)
        return None


def pytest_report_header():
    import monitor

    return f"kernel: {monitor.KERNEL}"


sys.meta_path.insert(0, SourceFinder)
