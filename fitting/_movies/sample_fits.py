"""Fit the models of samples, and hold each against its measurement."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from .._errors import InputError, flag
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .likelihood.specimen import Specimen
from .likelihood.specimen_fit import fit_specimens
from .measured_result import without_model
from .samples import NUMERICAL_FAULTS, Sample, on_one_thread
from .verdict import result_of


def fit_samples(
    samples: Sequence[Sample], optimizer: Optimizer, share: Collection[str] | bool = False
) -> list[Fit]:
    """A result for each, with the parameters in `share` in common. True shares the model's."""
    if share and any(sample.settings.pixel_size is None for sample in samples):
        raise InputError(f"A joint fit of movies needs {flag('pixel_size')}.")
    specimens = [sample.specimen for sample in samples if isinstance(sample.specimen, Specimen)]
    with on_one_thread():
        modelled = iter(
            _modelled(specimens, optimizer, [share] if isinstance(share, str) else share)
        )
    results = []
    for sample in samples:
        own = sample.specimen
        notes, warnings = sample.notes, sample.warnings
        if isinstance(own, Specimen):
            notes, warnings = notes + own.notes, own.warnings + warnings
        found = next(modelled) if isinstance(own, Specimen) else own
        fit = result_of(sample, found) if isinstance(found, Fit) else without_model(sample, found)
        fit = replace(fit, measured=fit.measured | sample.measured, regions=sample.regions)
        results.append(replace(fit, notes=notes, warnings=fit.warnings + warnings))
    return results


def _modelled(
    specimens: Sequence[Specimen], optimizer: Optimizer, share: Collection[str] | bool
) -> Sequence[Fit | Notice]:
    try:
        return fit_specimens(specimens, optimizer, share) if specimens else []
    except NUMERICAL_FAULTS as error:
        # A fault in a user's own model or optimiser is theirs to see.
        is_ours = optimizer is None and isinstance(specimens[0].settings.model, str)
        if isinstance(error, InputError) or not is_ours:
            raise
        return [catalogue.MODEL_FAULT(kind=type(error).__name__, error=error)] * len(specimens)
