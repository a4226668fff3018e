from smaclamp.opcua.reference import reference
from tests.support.cells import ROOT


def test_the_node_reference_is_up_to_date():
    remedy = "run: python -m smaclamp.opcua.reference > docs/nodes.md"
    assert (ROOT / "docs" / "nodes.md").read_text("utf-8") == reference(), remedy
