"""The ten sequences of the report's appendix C, and what the operators do to bring each about.

F is the resupply vehicle and T the receiver. Each begins after FH, repeated, and TH. Where the
report has a row of dots, the order is cut to a few pieces. `ends` is a pair of operators, on the
virtual clock or at two daemons.
"""

ROUNDS = ["ke_140", "charge"] * 3
OPENING = "T:RI F:VI"
SEQUENCES = {}


def sequence(messages):
    def register(script):
        SEQUENCES[script.__name__] = script, messages.split()

    return register


@sequence(f"{OPENING} T:TF F:CR T:SO F:TR T:GO T:GO T:GO F:CC T:UR F:UD")
def i(ends):
    ends.receiver.run("inventory")
    assert ends.receiver.run("transfer", pieces=ROUNDS)["confirmed"] == 6
    asking = ends.receiver.start("undock")
    ends.wait(lambda: ends.station.latest("handling")["undock_requested"])
    ends.station.start("undock")
    assert ends.receiver.outcome(asking)["status"] == "done"


@sequence(f"{OPENING} T:TF F:CR T:SI F:TR T:GI T:SI F:TR T:GI T:CC F:UR T:UD")
def ii(ends):
    ends.receiver.run("inventory")
    ends.receiver.run("transfer", pieces=["he_140", "charge"], one_at_a_time=True)
    ends.wait(lambda: ends.station.latest("handling")["function"] is None)
    ends.station.start("undock")


@sequence(f"{OPENING} T:DL F:CR T:SO F:DR F:GI F:GI F:GI F:CC")
def iii(ends):
    ends.receiver.run("inventory")
    assert ends.receiver.run("download", pieces=["ke_140", "charge", "he_140"])["confirmed"] == 3


@sequence(f"{OPENING} T:DL F:CR T:SI F:DR F:GI T:SI F:DR F:GI T:CC")
def iv(ends):
    ends.receiver.run("inventory")
    ends.receiver.run("download", pieces=["ke_140", "charge"], one_at_a_time=True)


@sequence("T:TF F:CR T:SO F:SV T:RI F:VI T:SO F:TR T:GO T:GI T:GR T:GO F:CC")
def v(ends):
    void = ends.receiver.outcome(ends.receiver.start("transfer", pieces=["he_120"] * 12))
    assert void["status"] == "failed"
    assert "lacks 2 he_120" in void["detail"]
    ends.receiver.run(
        "transfer", pieces=["ke_140", "charge", "charge", "he_120", "he_140", "charge"]
    )


@sequence(f"{OPENING} T:DL F:CR T:SO F:SV T:SO F:DR F:GI F:GI F:CC")
def vi(ends):
    room = ends.receiver.run("inventory")["empty_charge"]
    void = ends.receiver.outcome(ends.receiver.start("download", pieces=["charge"] * (room + 1)))
    assert "lacks 1 empty_charge" in void["detail"]
    ends.receiver.run("download", pieces=["charge"] * 2)


def _start_rounds(ends, calls):
    transfer = ends.receiver.start("transfer", pieces=ROUNDS * 3)
    ends.wait(lambda: ends.heard().count("T:GO") >= calls)
    return transfer


@sequence(f"{OPENING} T:TF F:CR T:SO F:TR T:GO T:GO F:FE")
def vii(ends):
    ends.receiver.run("inventory")
    transfer = _start_rounds(ends, 2)
    ends.station.request("estop")
    assert "(FE)" in ends.receiver.outcome(transfer)["detail"]


@sequence(f"{OPENING} T:TF F:CR T:SO F:TR T:GO T:GO T:TE")
def viii(ends):
    ends.receiver.run("inventory")
    _start_rounds(ends, 2)
    ends.receiver.request("estop")


@sequence(f"{OPENING} T:TF F:CR T:SO F:TR T:GO T:GO T:BA F:BA")
def ix(ends):
    ends.receiver.run("inventory")
    _start_rounds(ends, 2)
    ends.receiver.run("breakaway")


@sequence(f"{OPENING} T:DL F:CR T:CS T:TF F:CR T:SO F:TR T:GO T:GO T:GO T:GO T:CS")
def x(ends):
    ends.receiver.run("inventory")
    ends.receiver.run("prepare", direction="download")
    ends.receiver.request("stop")
    _start_rounds(ends, 4)
    ends.receiver.request("stop")


LOAD = {"ke_140": 25, "he_140": 5, "ke_120": 10, "he_120": 10, "charge": 34}
"""Enough of each piece, and enough room, for all ten in a row."""
