"""Fit the models of samples, and hold each against its measurement."""

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from threadpoolctl import threadpool_limits

from .._errors import InputError, flag
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Notice
from .likelihood.projection import Projection
from .likelihood.projection_fit import fit_projections
from .measured_result import loss_or_recruitment, without_model
from .movie_recovery import MovieRecovery
from .projection_choice import NUMERICAL_FAULTS
from .verdict import result_of


def fit_movie_recoveries(
    recoveries: Sequence[MovieRecovery], optimizer: Optimizer, share: Collection[str] | bool = False
) -> list[Fit]:
    """A result for each, with the parameters in `share` in common. True shares the model's."""
    if share and any(recovery.settings.pixel_size is None for recovery in recoveries):
        raise InputError(f"A joint fit of movies needs {flag('pixel_size')}.")
    modelled = [
        (recovery.projection, recovery.curve)
        for recovery in recoveries
        if isinstance(recovery.projection, Projection)
    ]
    with on_one_thread():
        fits = iter(_fits_of(modelled, optimizer, [share] if isinstance(share, str) else share))
    results = []
    for recovery in recoveries:
        own = recovery.projection
        notes = recovery.notes
        warnings = recovery.warnings
        if isinstance(own, Projection):
            notes = notes + own.notes
            warnings = own.warnings + warnings
        found = next(fits) if isinstance(own, Projection) else own
        if recovery.course != "recovery":
            fit = loss_or_recruitment(recovery)
            notes += fit.notes
        elif isinstance(found, Fit):
            fit = result_of(recovery, found)
        else:
            fit = without_model(recovery, found)
        fit = replace(fit, events=recovery.events, bleach_number=recovery.bleach_number)
        fit = replace(fit, measured=fit.measured | recovery.measured, regions=recovery.regions)
        results.append(replace(fit, notes=notes, warnings=fit.warnings + warnings))
    return results


def on_one_thread() -> AbstractContextManager:
    """Keep BLAS to one thread: the matrices are small, and more would only starve JAX's."""
    return threadpool_limits(1, "blas")


def _fits_of(
    modelled: Sequence[tuple[Projection, Curve]],
    optimizer: Optimizer,
    share: Collection[str] | bool,
) -> Sequence[Fit | Notice]:
    try:
        return fit_projections(modelled, optimizer, share) if modelled else []
    except NUMERICAL_FAULTS as error:
        # A fault in a user's own model or optimiser is theirs to see.
        is_ours = optimizer is None and isinstance(modelled[0][0].settings.model, str)
        if isinstance(error, InputError) or not is_ours:
            raise
        return [catalogue.MODEL_FAULT(kind=type(error).__name__, error=error)] * len(modelled)
