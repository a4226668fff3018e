"""Services that the client library has no call for, or would not send as they are."""

from asyncua import ua

from tests.opcua.rig import PATIENCE_S, node_id


async def service(client, name, **parameters):
    request = getattr(ua, f"{name}Request")(Parameters=getattr(ua, f"{name}Parameters")(**parameters))
    data = await client.uaclient.protocol.send_request(request, PATIENCE_S)
    response = ua.ua_binary.struct_from_binary(getattr(ua, f"{name}Response"), data)
    return getattr(response, "Parameters", response)


async def subscribe(client, **parameters):
    asked = {"RequestedPublishingInterval": 5, "RequestedLifetimeCount": 100_000, "PublishingEnabled": True}
    return (await service(client, "CreateSubscription", **asked | parameters)).SubscriptionId


async def monitor(client, number, path, mode=ua.MonitoringMode.Reporting, **parameters):
    what = ua.ReadValueId(node_id(path), ua.AttributeIds.Value)
    item = ua.MonitoredItemCreateRequest(what, mode, ua.MonitoringParameters(**parameters))
    response = await service(client, "CreateMonitoredItems", SubscriptionId=number, ItemsToCreate=[item])
    return response.Results[0]
