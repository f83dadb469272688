"""Command any remotely operated vehicle, safely.

Programs use `gateway.client`; plugins use `gateway.sdk`; their tests use `gateway.testing`.
"""

__version__ = "0.1.0"
