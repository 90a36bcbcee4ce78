"""One module per command, each with ``register(app)``.

A command parses and prints; the work is in the library. Heavy imports go inside the command's
function, so that ``--help`` stays instant.
"""
