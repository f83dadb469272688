"""Drive forward with nothing but pyzmq and msgpack: bare_client.py ENDPOINT VEHICLE SECONDS."""

import sys
import time

import msgpack
import zmq

endpoint, vehicle, seconds = sys.argv[1:]
socket = zmq.Context().socket(zmq.REQ)
socket.linger, socket.rcvtimeo = 0, 5000
socket.connect(endpoint)


def ask(op, **fields):
    socket.send(msgpack.packb({"op": op, "vehicle": vehicle, **fields}))
    reply = msgpack.unpackb(socket.recv())
    if not reply["ok"]:
        sys.exit(reply["error"]["message"])
    return reply


reply = ask("acquire", client="bare", expires=ask("state")["now"] + 1)
lease, end = reply["result"]["lease"], reply["now"] + float(seconds)
while reply["now"] < end:
    # A setpoint expires unless it is repeated; `expires` refuses one that arrives late.
    args = {"forward": 0.4, "turn": 0}
    reply = ask("command", lease=lease, name="drive", args=args, expires=reply["now"] + 1)
    time.sleep(0.1)
ask("release", lease=lease)
