"""Bare stock servers: `stock.py pymodbus|asyncua PORT`."""

import asyncio
import logging
import sys

from asyncua import Server, ua
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


async def pymodbus(port):
    device = SimDevice(1, simdata=[SimData(0, values=[0] * 2000, datatype=DataType.REGISTERS)])
    await ModbusTcpServer(device, address=("127.0.0.1", port)).serve_forever()


async def asyncua(port):
    async def clamp(parent):
        return [ua.Variant(0.0, ua.VariantType.Double)]

    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.register_namespace("urn:bare")
    vise = await server.nodes.objects.add_object("ns=2;s=Clamps.vise", "2:vise")
    await vise.add_method("ns=2;s=Clamps.vise.Clamp", "2:Clamp", clamp, [], [ua.VariantType.Double])
    async with server:
        await asyncio.Event().wait()


if __name__ == "__main__":
    logging.disable()
    asyncio.run({"pymodbus": pymodbus, "asyncua": asyncua}[sys.argv[1]](int(sys.argv[2])))
