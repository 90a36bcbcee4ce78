"""Each mode is a class ``Mode`` with ``async run()``; beside them is what several modes use.

Nothing here stays in memory once the crew is back at the live screen.
"""
