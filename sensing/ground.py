"""The centre of pressure from the adapter: the sagittal case of Martinez-Villalpando, Herr and Farrell 2007."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from sensing.estimate import Estimate

SETTINGS = (("cop_force_n", 150.0, (50.0, 400.0), "least axial force at which the centre of pressure is placed"),)


class Ground:
    """Sets `cop`, ahead of the ankle and within the foot."""

    def __init__(self, settings: "Any") -> None:
        self.configure(settings)

    def configure(self, settings: "Any") -> None:
        """Take the leg's geometry."""
        self.least = settings.cop_force_n
        self.heel = -settings.length("heel")
        self.toe = settings.length("foot") + self.heel
        self.adapter = settings.adapter_height_m

    def update(self, now: "Estimate") -> None:
        """Place the centre of pressure. It stays where it was while the load is not valid."""
        if now.force < self.least:
            now.cop = 0.0
        elif now.load_valid:
            now.cop = max(self.heel, min(now.moment / now.force, self.toe))
