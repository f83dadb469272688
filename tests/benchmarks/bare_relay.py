"""This design's floor: two pyzmq hops and a write, with no checks. Run as either hop."""

import os
import sys

import msgpack
import zmq


def router(outer, inner):
    context = zmq.Context()
    front, back = context.socket(zmq.ROUTER), context.socket(zmq.DEALER)
    front.bind(outer)
    back.bind(inner)
    poller = zmq.Poller()
    for socket in (front, back):
        poller.register(socket, zmq.POLLIN)
    while True:
        for socket, _ in poller.poll():
            (back if socket is front else front).send_multipart(socket.recv_multipart())


def worker(inner, port, frame):
    socket, wire = zmq.Context().socket(zmq.DEALER), os.open(port, os.O_WRONLY | os.O_NOCTTY)
    socket.connect(inner)
    while True:
        client, request = socket.recv_multipart()
        msgpack.unpackb(request)
        os.write(wire, bytes.fromhex(frame))
        socket.send_multipart([client, msgpack.packb({"ok": True})])


if __name__ == "__main__":
    {"router": router, "worker": worker}[sys.argv[1]](*sys.argv[2:])
