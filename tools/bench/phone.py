"""A phone on an emulated Pico W's TCP server: ``python -m tools.bench.phone``.

It needs a Pico W's MicroPython image in TRIGPOINT_PICO_W_UF2, and some minutes. Times are simulated
ones. It exits with 1 if an epoch or a frame is lost, or if less than 40 kB of heap is free.
"""

import re
import sys

from tools.emulator.app import WirelessRover, pico_w_config
from tools.runtimes.heap import free_heap
from trigpoint.controller.settings import push_settings
from trigpoint.demos.caster import observation_frames

_LEAST_FREE = 40_000
_SECONDS = 3


def main() -> None:
    rover = WirelessRover(0, pico_w_config())
    pico, link, hotspot = rover.pico, rover.link, rover.hotspot
    link.request("wifi", name="hotspot", password="synthetic")
    pico.run_until(lambda: link.request("status")["wifi"]["address"])
    print(f"On Wi-Fi, with TCP off: {free_heap(link)} bytes free", flush=True)
    push_settings(link, {"phone_tcp": True})
    pico.run_until(lambda: link.request("status")["phones"]["tcp"]["state"] == "listening")
    phone = hotspot.dial(9000)
    pico.run(4.5)  # the link stays alert for a while after a push
    print(
        f"With a phone and a silent receiver, it sleeps {1 - rover.busy_share(5):.1%} of the time"
    )
    phone.heard.clear()
    rover.rate = 5
    rover.start_receiver()

    corrections = b""
    for second in range(_SECONDS):
        epoch = b"".join(observation_frames(second))
        corrections += epoch
        phone.send(epoch)
        pico.run(1.0)
    free = free_heap(link)
    rover.stop_receiver()
    heard = len(re.findall(rb"GGA,[\d.]+,\d", phone.heard))  # one with no fix tells of a silence
    whole = pico.uarts[0].received == corrections
    print(f"With a phone that sends {len(corrections) // _SECONDS} bytes/s: {free} bytes free")
    print(f"  it got {heard} GGA of {rover.sent}; the receiver got {'all' if whole else 'NOT ALL'}")
    good = whole and heard == rover.sent and free >= _LEAST_FREE

    phone.is_away, left, boots = True, pico.now(), pico.boots
    rover.start_receiver()
    while link.request("status")["phones"]["tcp"]["clients"] and pico.now() < left + 20:
        pico.run(1.0)
    rover.stop_receiver()
    lost = len(rover.lost_epochs())
    print(f"The phone leaves, and is dropped after {pico.now() - left:.0f} s: {lost} epochs lost")
    sys.exit(not (good and not lost and pico.boots == boots))


if __name__ == "__main__":
    main()
