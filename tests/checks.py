"""Short ways to look into a result."""


def value(fit, name="D"):
    assert fit.status == "ok", fit
    return fit.parameters[name].value


def codes(fit):
    return [warning.code for warning in fit.warnings]


def holds(fit, truth, name="D"):
    estimate = (fit.parameters | fit.derived)[name]
    return estimate.low <= truth <= estimate.high
