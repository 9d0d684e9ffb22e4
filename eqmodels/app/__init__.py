"""The workbench of `eqmodels app`. In: a browser's requests. Out: pages, reports and studies.

A workbench is a study file and its data. `bench/` keeps and edits it, `views/` shows it, `work/`
runs it in another process, and `server.py` joins them. None has any science of its own.
"""
