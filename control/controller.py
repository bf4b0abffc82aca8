"""What the gait tier asks of a controller. docs/own-controller.md says the same for a lab's own."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from control.model import GaitModel
    from control.setpoint import Setpoint
    from sensing.estimate import Estimate
    from sensing.settings import Settings


class Controller:
    """A subclass is made as `Mine(settings, model)`, outside the loop, so slow work belongs in its `__init__`."""

    RATE_HZ = 250  # that of the estimates. At 500 it is called between them too, with the joints' motion anew.
    GUARDED = True  # outside a forward stride, `control.guard` overrules it

    def update(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        """Fill in both setpoints."""
        raise NotImplementedError

    def configure(self, settings: "Settings") -> None:
        """Take new settings."""

    def reset(self) -> None:
        """Start from standing, on arming."""

    def is_busy(self) -> bool:
        """Tell whether work is under way that a log's keyframe could not hold."""
        return False

    def parts(self) -> "list[object]":
        """List its objects whose methods run at each step."""
        return []


class Own(Controller):
    """Stands for a lab's own class, which need have only `update`."""

    def __init__(self, kind: type, settings: "Settings", model: "GaitModel") -> None:
        self.name = kind.__name__
        self.own = kind(settings, model)
        self.RATE_HZ = getattr(self.own, "MICROSTRIDE_RATE_HZ", 500)
        self.GUARDED = bool(getattr(self.own, "MICROSTRIDE_GUARDED", False))
        if self.RATE_HZ not in (250, 500):
            raise ValueError("%s.MICROSTRIDE_RATE_HZ must be 250 or 500, not %r" % (self.name, self.RATE_HZ))

    def update(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        self.own.update(now, knee, ankle)

    def configure(self, settings: "Settings") -> None:
        if hasattr(self.own, "configure"):
            self.own.configure(settings)

    def reset(self) -> None:
        if hasattr(self.own, "reset"):
            self.own.reset()
