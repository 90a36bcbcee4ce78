"""Calibration to local control. Needs the ``site`` feature, and corrects the ``rover``'s fixes."""

from trigpoint_firmware.features.calibration.calibrator import Calibrator
from trigpoint_firmware.features.calibration.commands import Commands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_firmware.controller import Controller


async def install(controller: "Controller") -> Calibrator:
    site = controller.features["site"]
    calibrator = Calibrator(controller.journal, site)
    controller.journal.readers.append(calibrator.read)
    controller.on_ready.append(calibrator.follow_pack)
    controller.reporters["calibration"] = calibrator.report
    site.on_swap.append(calibrator.bind)
    site.after_swap.append(calibrator.follow_pack)
    if "rover" in controller.features:
        controller.features["rover"].correct = calibrator.correct
    Commands(controller, calibrator)
    return calibrator
