"""CasADi's own integrators, behind the same interface as the native one."""
