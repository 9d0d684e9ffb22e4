"""Discretisation, integration and estimation, through CasADi.

In: a checked model, its values and perhaps measured runs. Out: a simulation's result, a formula's
values or a fit. Each folder is a stage and imports only from the stages before it.
"""
