import pytest
from asyncua import ua

from smaclamp.opcua.stack.events import Event, EventFilter, text
from smaclamp.opcua.stack.refusal import Refusal

Op = ua.FilterOperator
BASE, ALARM, AUDIT = map(ua.NodeId, (2041, 2915, 2052))
EVENT = Event(
    frozenset({BASE, ALARM}),
    {"Severity": ua.Variant(900), "Message": text("vise: jammed"), "AckedState/Id": ua.Variant(False)},
)


def field(path):
    return ua.SimpleAttributeOperand(BASE, [ua.QualifiedName(name) for name in path.split("/")], 13)


def where(*elements):
    def operand(value):
        if isinstance(value, ua.SimpleAttributeOperand | ua.ElementOperand):
            return value
        return ua.LiteralOperand(ua.Variant(value))

    clause = [ua.ContentFilterElement(op, list(map(operand, operands))) for op, *operands in elements]
    return EventFilter(ua.EventFilter([field("AckedState/Id"), field("Absent")], ua.ContentFilter(clause)))


SEVERE, FIRST, SECOND = (Op.GreaterThan, field("Severity"), 500), ua.ElementOperand(1), ua.ElementOperand(2)


@pytest.mark.parametrize(
    ("elements", "passes"),
    [
        ([], True),
        ([(Op.OfType, BASE)], True),
        ([(Op.OfType, AUDIT)], False),
        ([(Op.Equals, field("AckedState/Id"), False)], True),
        ([(Op.Between, field("Severity"), 100, 899)], False),
        ([(Op.InList, field("Severity"), 1, 900)], True),
        ([(Op.Like, field("Message"), "v_se%jam%")], True),
        ([(Op.Like, field("Message"), "%" * 400 + "x")], False),
        ([(Op.Like, field("Message"), "vise")], False),
        ([(Op.IsNull, field("Absent"))], True),
        ([(Op.Not, FIRST), (Op.GreaterThan, field("Absent"), 1)], False),
        ([(Op.And, FIRST, SECOND), SEVERE, (Op.OfType, AUDIT)], False),
        ([(Op.Or, FIRST, SECOND), (Op.LessThan, field("Message"), 1), SEVERE], True),
    ],
)
def test_a_where_clause_picks_events(elements, passes):
    assert where(*elements).select(EVENT) == ([ua.Variant(False), ua.Variant()] if passes else None)


@pytest.mark.parametrize(
    ("element", "status"),
    [
        ((Op.Not, ua.ElementOperand(0)), "BadFilterOperandInvalid"),
        ((Op.Not, FIRST), "BadFilterOperandInvalid"),
        ((Op.Equals, 1), "BadFilterOperandCountMismatch"),
        ((Op.InView, 1), "BadFilterOperatorUnsupported"),
    ],
)
def test_a_where_clause_that_cannot_be_followed_is_refused(element, status):
    with pytest.raises(Refusal, match=status):
        where(element)
