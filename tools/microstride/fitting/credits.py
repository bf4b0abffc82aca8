"""The public studies that `fit` knows by the name in the `source` column, and their terms."""

_UNCONFIRMED = "CC BY 4.0 (not confirmed with the publisher)"

CREDITS = {
    "camargo2021": "Camargo, Ramanathan, Flanagan, Young 2021, J Biomech 119:110320. CC BY 4.0; a third party's means",
    "dart_gaitalytics": "DART Lab, the sample recording of gaitalytics. MIT",
    "fukuchi2018": "Fukuchi, Fukuchi, Duarte 2018, PeerJ 6:e4640. CC BY 4.0",
    "koelewijn2019": f"Koelewijn, Heinrich, van den Bogert 2019, PLoS ONE 14:e0222037. {_UNCONFIRMED}; the mean curves "
    "were retyped by a language model",
    "reznick2021": f"Reznick, Embry, Neuman, Bolivar-Nieto, Fey, Gregg 2021, Sci Data 8:282. {_UNCONFIRMED}; the mean "
    "curves were read from the paper's figures",
    "scherpereel2023": f"Scherpereel, Molinaro, Inan, Shepherd, Young 2023, Sci Data 10:924. {_UNCONFIRMED}; the mean "
    "curves came from a PolyForm Noncommercial repository",
    "schreiber2019": f"Schreiber, Moissenet 2019, Sci Data 6:111. {_UNCONFIRMED}",
}

# A model may be checked against these, and is never fitted to them. Hood's people walk on passive prostheses, and the
# others have no open licence.
CHECK_ONLY = ("arnold2013", "bovi2011", "hamner2013", "hood2020", "schwartz2008")
