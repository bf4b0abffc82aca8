"""Makes the drives safe before anything else runs."""

from firmware import early

early.start()
