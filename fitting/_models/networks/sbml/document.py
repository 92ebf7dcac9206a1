"""Open an SBML file, and refuse by name whatever would change its meaning and is not solved."""

import os
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from ...._errors import InputError

# The largest models that are meant to be simulated have a few MB.
_MOST_MEGABYTES = 20
# libsbml reads a formula by recursion, and crashes on one that is thousands deep.
_DEEPEST = 200
# These packages only draw or list a model.
_HARMLESS = {"layout", "render", "groups", "l3v2extendedmath"}


def document_at(path: str | os.PathLike[str]) -> Any:
    """Its model lives only as long as this does."""
    try:
        if not Path(path).is_file() or Path(path).stat().st_size > _MOST_MEGABYTES * 2**20:
            raise InputError(f"It is no file of up to {_MOST_MEGABYTES} MB. Check the path.")
        _require_plain_xml(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}).") from None
    document = libsbml.readSBMLFromFile(os.fspath(path))
    if document.getModel() is not None:
        _refuse_the_unsolved(document)
    for fault in map(document.getError, range(document.getNumErrors())):
        if fault.isError() or fault.isFatal():
            raise InputError(
                f"It is not valid SBML, at line {fault.getLine()}: {fault.getShortMessage()}."
            )
    if document.getModel() is None:
        raise InputError("It holds no model.")
    return document


def _require_plain_xml(content: bytes) -> None:
    depth = 0

    def descend(step: int) -> None:
        nonlocal depth
        if (depth := depth + step) > _DEEPEST:
            raise InputError(f"Its elements are nested over {_DEEPEST} deep, as no model's are.")

    def refuse_entities(*_: Any) -> None:
        raise InputError("It has a DOCTYPE, which SBML does not allow. Remove that.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda *_: descend(1)
    parser.EndElementHandler = lambda *_: descend(-1)
    parser.StartDoctypeDeclHandler = refuse_entities
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise InputError(f"It is not well-formed XML ({error}). Export it again.") from None


def _refuse_the_unsolved(document: Any) -> None:
    model = document.getModel()
    packages = {document.getPlugin(k).getPackageName() for k in range(document.getNumPlugins())}
    packages |= set(map(document.getUnknownPackagePrefix, range(document.getNumUnknownPackages())))
    found = {
        "Level 1": document.getLevel() < 2,
        "events": model.getNumEvents(),
        "algebraic rules": any(rule.isAlgebraic() for rule in model.getListOfRules()),
        "fast reactions": any(
            own.isSetFast() and own.getFast() for own in model.getListOfReactions()
        ),
        "constraints": model.getNumConstraints(),
        **{f"the package {name}": True for name in sorted(packages - _HARMLESS)},
    }
    if unsolved := [name for name, is_used in found.items() if is_used]:
        raise InputError(
            f"It uses {' and '.join(unsolved)}, which jufdm does not solve. Export a version "
            "without, or use another simulator."
        )
