"""The command line, one module for each command.

In: arguments and files. Out: results on standard output, messages on standard error, an exit code.
"""
