"""The digitizing table. Needs the ``panel`` feature, and a ``puck`` stream."""

from trigpoint_firmware.features.table import view
from trigpoint_firmware.features.table.schemas import RECORDS
from trigpoint_firmware.features.table.table import Table
from trigpoint_firmware.loader import limit_garbage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_firmware.controller import Controller


async def install(controller: "Controller") -> Table:
    limit_garbage(12_000)
    table = Table(controller)
    panel = controller.features["panel"]
    panel.view = lambda: view.rows(table.report())
    panel.on_press = table.on_button
    controller.journal.readers.append(table.read)
    controller.journal.describers.append(RECORDS.copy)
    controller.on_ready.append(table.start)
    controller.on_close.append(table.operator.close_job)
    controller.supervisor.essential(table.follow)
    if not table.recorded:
        controller.supervisor.essential(table.watch)
    controller.supervisor.service("puck_setup", table.puck.command)
    controller.reporters["table"] = table.report
    controller.commands.add("table", table.do_command)
    controller.commands.add("push:table", table.receive_setup)
    controller.commands.add("push:sheet", table.receive_sheet)
    controller.idle_checks.append(table.check_idle)
    return table
