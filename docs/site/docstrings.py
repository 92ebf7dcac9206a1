"""Show each public docstring as `help()` does, since some are completed on import."""

import inspect
import pkgutil
from typing import Any

import griffe


class AsHelpShowsThem(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in map(str, pkg.exports or ()):
            text = inspect.getdoc(pkgutil.resolve_name(f"{pkg.name}:{name}"))
            if text and (docstring := pkg[name].docstring):
                # Only under the second heading is a doctest shown as code.
                docstring.value = text.replace("\nExample:\n", "\nExamples:\n")
