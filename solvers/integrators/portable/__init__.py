"""CasADi's own integrators, behind the same interface as the native one.

In: a layout. Out: a `PortableIntegrator` for it.
"""
