"""Search, pause on a contact, go to it, photograph it, resume, and finish.

gateway run configs/auss.toml
python docs/examples/auss_search.py
"""

import sys

from gateway.client import Client

VEHICLE = sys.argv[1] if len(sys.argv) > 1 else "auss"
MAX_PICTURES = 3


def next_image(client, auss, images, wanted, search):
    """Keep the lease while watching the sensors, for as long as the search is alive."""
    while True:
        while event := images.get(0):
            if wanted(event.data):
                return event.data
        if (status := client.status(search)).final:
            sys.exit(f"the search is {status.status}, and saw nothing: {status.detail}")
        auss.sleep(0.02)


def photograph(client, auss, images, search):
    for _ in range(MAX_PICTURES):
        auss.run("picture", ccd="high_max_compression")
        picture = next_image(
            client, auss, images, lambda image: image["sensor"] == "camera", search
        )
        if picture["contacts"]:
            return picture
    sys.exit("the contact is not in the pictures")


with (
    Client(name="auss_search", timeout=20, max_delay=10) as client,
    client.subscribe(f"{VEHICLE}/telemetry/image/") as images,
    client.hold(VEHICLE, ttl=30) as auss,
):
    auss.run("go", north_ft=0, east_ft=0, altitude_ft=100)
    search = auss.command("sonar_search", heading=360, legs=4, leg_length_ft=2000, range_ft=500)
    print("searching")

    strip = next_image(client, auss, images, lambda image: image["contacts"], search)
    north, east = map(round, strip["contacts"][0])
    print(f"contact at {north} ft north, {east} ft east")
    auss.run("pause")
    print("paused")

    # A standoff leaves it hovering, so that the current cannot carry it off the contact.
    auss.run("go", north_ft=north, east_ft=east, altitude_ft=40, standoff_ft=10)
    picture = photograph(client, auss, images, search)
    print(f"photographed it from {picture['altitude_ft']:.0f} ft")

    # Back to where the contact was seen, since the data after that may have been lost.
    auss.run("resume", north_ft=round(strip["north_ft"]), east_ft=round(strip["east_ft"]))
    print("resumed")
    auss.wait(search)
    end = client.telemetry(VEHICLE, "status")
    print(f"finished at {end['north_ft']:.0f} ft north, {end['east_ft']:.0f} ft east")
