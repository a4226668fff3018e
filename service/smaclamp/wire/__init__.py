"""Modbus on the wire: `client` and `server`, over TCP and RTU.

pymodbus supplies the request codecs, frame sizes, the checksum and the serial transport. Its own client and
server lose, repeat or misdirect frames, so framing and turn-taking are done here. Only this package imports it.
"""
