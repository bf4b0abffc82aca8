"""The public studies that `fit` knows by the name in the `source` column, and their terms."""

CREDITS = {
    "scherpereel2023": "Scherpereel, Molinaro, Inan, Shepherd, Young 2023, Sci Data 10:924. CC BY 4.0 (not confirmed "
    "with the publisher); the mean curves came from a PolyForm Noncommercial repository",
    "koelewijn2019": "Koelewijn, Heinrich, van den Bogert 2019, PLoS ONE 14:e0222037. CC BY 4.0 (not confirmed with "
    "the publisher); the mean curves were retyped by a language model",
    "fukuchi2018": "Fukuchi, Fukuchi, Duarte 2018, PeerJ 6:e4640. CC BY 4.0",
}

# No open licence: a model may be checked against these, and is never fitted to them.
CHECK_ONLY = ("bovi2011",)
