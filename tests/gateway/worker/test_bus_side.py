import msgpack
import numpy as np
import zmq

from gateway.worker.bus_side import EventSocket
from tests.support import PATIENCE_S


def test_numpys_float_goes_out_as_a_float():
    context = zmq.Context()
    inlet = context.socket(zmq.XPUB)
    inlet.bind("inproc://events")
    events = EventSocket(context, "inproc://events", 1.0)
    events.send(b"a/telemetry/pose/", {"data": {"north": np.float64(1.5)}})
    events.flush()
    assert inlet.poll(PATIENCE_S * 1000)
    assert msgpack.unpackb(inlet.recv_multipart()[1]) == {"data": {"north": 1.5}}
    context.destroy(linger=0)
