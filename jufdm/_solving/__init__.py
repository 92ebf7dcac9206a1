"""Diffusion, flow and reaction solved together, to a tolerance.

An `Equation` gathers what is to be solved, and `explicit` or `rodas` takes one step of it.
`march` repeats an `attempt`, in which `judging` decides whether the step stands and `gears`
chooses the next. `derivatives` sends derivatives through that same march, as `jets`.
`in_time`, `steady` and `growth` hold the three public functions.
"""
