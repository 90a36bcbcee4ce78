"""A table's controller on the emulated Pico sleeps between presses, and loses none."""

import random

import pytest

import needs
from table_samples import packet, sheet_record
from tools.emulator.app import App, pico_config
from trigpoint.board.config import Role
from trigpoint.digitizing.control import send_setup, send_sheet

pytestmark = [needs.pico, pytest.mark.timeout(3600)]


def test_a_single_packet_wakes_a_sleeping_table():
    config = pico_config(Role.TABLE)
    app, draw = App(config, {}), random.Random(1)
    pico, uart = app.pico, app.pico.uarts[config["devices"]["puck"]["uart"]]
    send_setup(app.link, {"version": 1, "format": "calcomp", "send_setup": False, "sends": "point"})
    send_sheet(app.link, sheet_record())
    pico.run(4.5)  # the link stays alert for a while after a push
    assert app.busy_share(2) < 0.06
    for number in range(1, 7):
        pico.run(draw.uniform(0.4, 0.65))
        before = bytes(pico.chip.flash)
        uart.send(packet("calcomp", 2000 * number, 5000, 0), 9600)
        pico.run(0.12)  # less than the time between two of the board's own wake-ups
        assert bytes(pico.chip.flash) != before
    assert app.link.request("status")["table"]["prompt"] == "Press control G7"
