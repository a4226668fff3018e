"""Our own headers against asyncua's codec, and requests whose lengths are not to be believed."""

import struct
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary as binary

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.codec import encode, read_header, read_parameters, response_header
from smaclamp.opcua.stack.reader import Reader
from smaclamp.opcua.stack.refusal import Refusal, Status

TOKEN = bytes(range(32))
VISE, CLAMP = ua.NodeId("Clamps.vise", 2), ua.NodeId("Clamps.vise.Clamp", 2)
MOST = 2**31 - 1


def int32(*numbers):
    return struct.pack(f"<{len(numbers)}i", *numbers)


def call_with(argument):
    """The parameters of a Call, with one argument that is already encoded."""
    return int32(1) + binary.nodeid_to_binary(VISE) + binary.nodeid_to_binary(CLAMP) + int32(1) + argument


@pytest.mark.parametrize(
    "unusual",
    [
        {},
        {"AuditEntryId": ""},
        {"AuditEntryId": "shift 2"},
        {"AdditionalHeader": ua.AdditionalParametersType()},
    ],
)
async def test_a_request_reads_as_asyncua_wrote_it(unusual):
    header = ua.RequestHeader(ua.NodeId(TOKEN, 0), RequestHandle=0xFFFF_FFFE, TimeoutHint=9, **unusual)
    parameters = ua.CallParameters([ua.CallMethodRequest(VISE, CLAMP, [ua.Variant(2.5)])])
    data = Reader(binary.struct_to_binary(ua.CallRequest(RequestHeader=header, Parameters=parameters)))
    assert read_header(data) == ("Call", TOKEN, 0xFFFF_FFFE)
    assert await read_parameters("Call", data) == parameters


async def test_asyncua_reads_a_response_as_we_wrote_it():
    result = ua.BrowseNextResult([ua.BrowseResult(ContinuationPoint=bytes([n])) for n in range(3)])
    before = datetime.now(UTC).replace(microsecond=0)
    head = response_header(ua.BrowseNextResponse, 7, Status.GoodNoData)
    data = Buffer(head + await encode(ua.BrowseNextResponse(Parameters=result)))
    response = binary.struct_from_binary(ua.BrowseNextResponse, data)
    header = response.ResponseHeader
    assert (response.TypeId, response.Parameters, len(data)) == (ua.BrowseNextResponse().TypeId, result, 0)
    assert (header.RequestHandle, header.ServiceResult.name) == (7, "GoodNoData")
    assert header.Timestamp >= before


@pytest.mark.parametrize(
    ("service", "body", "status"),
    [
        pytest.param("GetEndpoints", int32(-1, MOST, -4), "BadDecodingError", id="a string that steps back"),
        pytest.param("Call", call_with(b"\x80" + int32(MOST)), "BadDecodingError", id="endless nulls"),
        pytest.param("Call", call_with(b"\x8b" + int32(MOST)), "BadDecodingError", id="an array cut short"),
        pytest.param(
            "Call",
            call_with(b"\x98" + int32(100_000) + bytes(100_000)),
            "BadEncodingLimitsExceeded",
            id="one huge operation",
        ),
        pytest.param(
            "RegisterNodes", int32(100_000) + bytes(200_000), "BadTooManyOperations", id="too many operations"
        ),
    ],
)
async def test_a_length_that_would_stall_the_scan_is_refused(service, body, status):
    with pytest.raises(Refusal, match=status):
        await read_parameters(service, Reader(body))


async def test_a_matrix_is_never_filled_up_to_the_shape_that_it_declares():
    matrix = b"\xc3" + int32(1) + b"\x07" + int32(2, 1000, 1000)
    (call,) = (await read_parameters("Call", Reader(call_with(matrix)))).MethodsToCall
    assert call.InputArguments[0].Value == [7]


async def test_the_largest_event_filter_is_still_one_operation():
    path = [ua.QualifiedName("ShelvingState"), ua.QualifiedName("LastTransition"), ua.QualifiedName("Id")]
    field = ua.SimpleAttributeOperand(ua.NodeId(ua.ObjectIds.AlarmConditionType), path, 13)
    element = ua.ContentFilterElement(ua.FilterOperator.Equals, [field, ua.LiteralOperand(ua.Variant(1))])
    wanted = ua.EventFilter(
        [field] * limits.SELECT_CLAUSES, ua.ContentFilter([element] * limits.WHERE_ELEMENTS)
    )
    item = ua.MonitoredItemCreateRequest(RequestedParameters=ua.MonitoringParameters(Filter=wanted))
    body = binary.struct_to_binary(ua.CreateMonitoredItemsParameters(ItemsToCreate=[item] * 3))
    items = (await read_parameters("CreateMonitoredItems", Reader(body))).ItemsToCreate
    assert [each.RequestedParameters.Filter for each in items] == [wanted] * 3
