"""Makes the drives safe before anything else runs."""

from firmware import early, lazy

early.start()
leg = lazy.LazyLeg(globals())
