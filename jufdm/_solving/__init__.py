"""Diffusion, flow and reaction stepped together, by a Rosenbrock method.

An `Equation` gathers what is to be solved. `rodas` takes one step of it, with the linear
solves of `linear`. `march` chooses the steps, for `solve` and `steady_state`.
"""
