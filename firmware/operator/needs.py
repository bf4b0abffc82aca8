"""What walking asks of the joints, against what the leg's limits allow.

The needs are the peaks of the able-bodied mean curves in `models/gait.reference.json`, from 0.8 to 1.3 m/s and within
5 degrees. Faster and steeper walks take more.
"""

from drivers.drive import PER_NM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.servo.tick import Servo
    from sensing.settings import Settings

TORQUE_NM_PER_KG = {"knee": 0.97, "ankle": 1.63}
TRAVEL_DEG = (("knee", "_max_deg", 66), ("ankle", "_min_deg", -15), ("ankle", "_max_deg", 16))


def shortfalls(settings: "Settings", servo: "Servo") -> "list[str]":
    """Name each limit that is too tight for this wearer to walk."""
    lines = []
    for joint, drive in ((each.name, each.drive) for each in servo.joints):
        need = TORQUE_NM_PER_KG[joint] * settings.mass_kg
        cannot = "which cannot carry %g kg: walking takes up to %.0f Nm" % (settings.mass_kg, need)
        limit = getattr(settings, joint + "_max_torque_nm")
        if limit < need:
            lines.append("%s_max_torque_nm is %g, %s" % (joint, limit, cannot))
        most = drive.top_torque / PER_NM
        if most < need:
            through = "%s_drive gives at most %.0f Nm through %s_belt_ratio" % (joint, most, joint)
            lines.append("%s, %s" % (through, cannot))
    for joint, end, angle in TRAVEL_DEG:
        stop = getattr(settings, joint + end)
        if settings.has(joint) and abs(stop) < abs(angle):
            lines.append("%s%s is %g, and walking takes the %s to %d degrees" % (joint, end, stop, joint, angle))
    return lines
