"""Compiles the kernel. Where that fails, the install goes on and the same source runs interpreted."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

# memory.pxd is a header: it has no compiled module of its own.
SOURCES = [
    path.with_suffix(".py") for path in sorted(Path("monitor").rglob("*.pxd")) if path.stem != "memory"
]
DIRECTIVES = {"language_level": 3, "infer_types": True, "cdivision": True, "auto_pickle": False}


class AllOrNothing(build_ext):
    """The compiled modules call each other through C, so a partial build must leave none of them."""

    def run(self):
        self.parallel = self.parallel or os.cpu_count()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            for extension in self.extensions:
                Path(self.build_lib, self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            self.extensions = []
            print(f"planwatch: the kernel will run interpreted, and slower: {error}", file=sys.stderr)


setup(
    cmdclass={"build_ext": AllOrNothing},
    ext_modules=cythonize(
        [
            Extension(
                ".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=["-O2", "-g0"]
            )
            for path in SOURCES
        ],
        build_dir="build/c",
        compiler_directives=DIRECTIVES,
    ),
)
