"""What any channel may ask, with no session."""

from asyncua import ua

from smaclamp.opcua.stack.channel import Channel
from smaclamp.opcua.stack.endpoints import TRANSPORT, Endpoints


async def get_endpoints(
    endpoints: Endpoints, channel: Channel, token: bytes, request: ua.GetEndpointsParameters
) -> ua.GetEndpointsResponse:
    url = endpoints.url(request.EndpointUrl, channel.local_address)
    wanted = not request.ProfileUris or TRANSPORT in request.ProfileUris
    return ua.GetEndpointsResponse(Endpoints=endpoints.describe(url) if wanted else [])


async def find_servers(
    endpoints: Endpoints, channel: Channel, token: bytes, request: ua.FindServersParameters
) -> ua.FindServersResponse:
    own = endpoints.application(endpoints.url(request.EndpointUrl, channel.local_address))
    wanted = not request.ServerUris or own.ApplicationUri in request.ServerUris
    return ua.FindServersResponse(Servers=[own] if wanted else [])
