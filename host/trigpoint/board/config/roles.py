"""The features of each role, and the configuration that the firmware reads for it."""

from typing import Any

from trigpoint.board.build.manifests import the_program
from trigpoint.board.config.capacity import radio_features
from trigpoint.board.config.devices import DEVICES
from trigpoint.board.config.reading import BoardFile
from trigpoint.board.config.uses import USES, Role
from trigpoint.errors import TrigpointError

# In the order in which they start. The panel leads, so that the display is never blank.
FEATURES = {
    Role.ROVER: ("panel", "site", "rover", "calibration", "field", "corrections"),
    Role.TABLE: ("panel", "table"),
}
_RECEIVE_BUFFERS = {"puck": 2048, "nmea_out": 256}


def board_config(
    board: BoardFile, role: Role, card: bool = False, psram: bool = False
) -> dict[str, Any]:
    """The content of the board's ``board.json``, with the features that it can hold."""
    for use in (USES[role][0], *(["card"] if card else [])):
        if use not in board.devices:
            wish = "an SD card" if use == "card" else f"a {role}"
            raise TrigpointError(f"it has no [{use}], which {wish} needs", board.path)
    devices: dict[str, Any] = {
        "link": {"driver": "devices.console"},
        "watchdog": {"driver": "devices.watchdog", "registers": board.chip.watchdog_registers},
    }
    for use, settings in board.devices_of(role).items():
        if card or use != "card":
            buffer = {"receive_buffer": _RECEIVE_BUFFERS[use]} if use in _RECEIVE_BUFFERS else {}
            devices[use] = {"driver": f"devices.{DEVICES[use].driver}", **buffer, **settings}
    line = devices[USES[role][0]]
    if board.chip.uart_dma:  # so that a flash write loses no byte
        line.update(driver="devices.uart_dma", dma=list(board.chip.uart_dma[line["uart"]]))
        if "nmea_out" in devices:  # it only sends, and these chips allow so small a buffer
            devices["nmea_out"]["receive_buffer"] = 32
    radio = radio_features(board, psram) if role is Role.ROVER else []
    if radio:
        devices["network"] = {"driver": "features.wifi.radio"}
    return {
        "version": 1,
        "name": board.name,
        "own_file": not board.is_stock,
        "machine": board.machine,
        "role": role.value,
        "root": "/trigpoint",
        "features": the_program().features([*FEATURES[role], *radio, *(["card"] if card else [])]),
        "devices": devices,
    }
