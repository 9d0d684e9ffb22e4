"""Transfer functions of linear models.

In: a model whose equations are linear in its variables, in time alone or along a bed and inside
particles. Out: each output's response to each input, as a function of Laplace's variable `s`.
Start from `transfer.transfer_function`.
"""
