"""node-opcua, which shares no code with us, as client and as server; and the official nodesets it brings."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from asyncua import ua
from lxml import etree

from smaclamp.access.pki import Pki, contents
from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.states import State
from smaclamp.opcua.model.builder import DI, MACHINERY, MODELS, rule_of
from smaclamp.opcua.model.types import declare_types
from smaclamp.opcua.stack.space import AGGREGATES, Ids
from smaclamp.opcua.stack.standard import standard_space
from tests.support.cells import DEMO
from tests.support.processes import PATIENCE, SMACLAMP, free_port

NODE = Path(__file__).with_name("node")
NODESETS = NODE / "node_modules" / "node-opcua-nodesets" / "nodesets"
TAG = "{http://opcfoundation.org/UA/2011/03/UANodeSet.xsd}"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (shutil.which("node") and NODESETS.is_dir()),
        reason="install Node.js 20 or later, and run `npm install` in tests/interop/node",
    ),
]


def node(script, *arguments):
    """What the script saw, and all else that it printed."""
    done = subprocess.run(
        ["node", NODE / script, *map(str, arguments)], capture_output=True, text=True, timeout=4 * PATIENCE
    )
    assert done.returncode == 0, done.stdout + done.stderr
    *chatter, last = done.stdout.splitlines()
    return json.loads(last), "\n".join(chatter) + done.stderr


def smaclamp(*arguments, stdin=""):
    subprocess.run([*SMACLAMP, *map(str, arguments)], input=stdin, text=True, check=True)


def test_node_opcua_runs_a_secured_cell(start, tmp_path):
    config, pki = tmp_path / "cell.toml", Pki(tmp_path / "state")
    # Node.js loads a busy machine, and a starved service rightly faults. This module is more patient.
    module = f"port = {free_port()}\ntimeout_ms = 2000\nwatchdog = {{ timeout_ms = 5000 }}"
    text = DEMO.read_text("utf-8").replace("port = 5021", module).replace("[cell]", "[cell]\nscan_ms = 100")
    faces = "[opcua]\nport = 0\n[modbus]\nenabled = false\n[web]\nenabled = false\n"
    config.write_text(text[: text.index("[opcua]")] + faces + text[text.index("[modules") :], "utf-8")
    simulator, service = start("sim", config, "--sim-port=0"), start("run", config)
    smaclamp("user", "add", config, "robot", "--role=operator", stdin="long enough\n")
    addresses = service.addresses["opcua"], simulator.addresses["simulator"]
    client = ("client.js", *addresses, pki.own / "certificate.der", tmp_path / "node", "robot", "long enough")

    assert "error" in node(*client)[0]
    (rejected,) = contents(pki.rejected)
    smaclamp("cert", "trust", config, rejected)
    seen, _ = node(*client)

    assert "error" not in seen, seen["error"]
    kinds = ("vise", "collet", "drawbar", "strap")
    assert seen["clamps"] == {
        kind: [f"Sma{kind.title()}Type", "SmaClampType", f"demo-{kind}"] for kind in kinds
    }
    assert seen["calls"] == ["BadInvalidArgument", "Good", "Good"]
    assert seen["open"]["gap_mm"] >= 0.7
    assert seen["clamped"]["force_n"] >= 1700
    cycle = [State.RELEASING, State.OPEN, State.COOLING, State.CLAMPED]
    states, temperatures, forces = seen["history"]
    for heard in (seen["states"], states):
        assert list(dict.fromkeys(heard[heard.index(State.RELEASING) :]))[:4] == cycle
    assert max(temperatures) > 70
    assert min(forces) < 100 < 1700 <= forces[-1]
    assert {"vise is open.", "vise is clamped.", "Unclamp on vise by opcua:robot: accepted."} <= set(
        seen["events"]
    )
    assert "reads out of range" in seen["alarm"].pop("message")
    assert seen["alarm"] == {"acknowledged_before": False, "status": "Good", "comment_after_refresh": "seen"}


def test_the_exported_nodeset_is_valid_and_node_opcuas_server_makes_a_clamp_from_it(tmp_path):
    path = tmp_path / "smaclamp.xml"
    smaclamp("export", "nodeset", "--output", path)
    etree.XMLSchema(etree.parse(NODESETS / "UANodeSet.xsd")).assertValid(etree.parse(path))
    seen, chatter = node("load.js", path, tmp_path)
    assert "error" not in chatter.lower()
    assert seen["supertypes"] == ["SmaClampType", "ComponentType"]
    assert {signal.node for signal in SIGNALS} | {"Unclamp", "Lock", "Identification"} <= set(seen["members"])
    assert (seen["unit"], seen["arguments"]) == ("°C", [["Seconds", Ids.Double]])
    assert seen["states"] == [state.label for state in State]


class Official:
    """An official nodeset, with its ids and names turned into our namespace indexes."""

    def __init__(self, name):
        root = ElementTree.parse(NODESETS / name).getroot()
        ours = {model.uri: index for index, model in MODELS.items()}
        self._indexes = [0, *(ours.get(uri.text, 99) for uri in root.find(f"{TAG}NamespaceUris"))]
        self._aliases = {alias.get("Alias"): alias.text for alias in root.find(f"{TAG}Aliases")}
        self.model = root.find(f"{TAG}Models")[0].attrib
        self.nodes = {self.id(element.get("NodeId")): element for element in root if element.get("NodeId")}
        self.references = set()
        for source, element in self.nodes.items():
            for reference in element.find(f"{TAG}References"):
                ends = source, self.id(reference.text)
                ends = ends[::-1] if reference.get("IsForward") == "false" else ends
                self.references.add((ends[0], self.id(reference.get("ReferenceType")).Identifier, ends[1]))

    def id(self, text):
        parsed = ua.NodeId.from_string(self._aliases.get(text, text))
        return ua.NodeId(parsed.Identifier, self._indexes[parsed.NamespaceIndex])

    def name(self, text):
        index, name = text.split(":", 1) if text[0].isdigit() else ("0", text)
        return ua.QualifiedName(name, self._indexes[int(index)])


@pytest.mark.parametrize(
    ("namespace", "file"), [(DI, "Opc.Ua.Di.NodeSet2.xml"), (MACHINERY, "Opc.Ua.Machinery.NodeSet2.xml")]
)
def test_our_subset_agrees_with_the_official_nodeset_and_lacks_nothing_mandatory(namespace, file):
    official, space, model = Official(file), standard_space(), MODELS[namespace]
    declare_types(space)
    assert (official.model["Version"], official.model["PublicationDate"]) == (model.version, model.published)
    assert space[Ids.Server_Namespaces][model.uri]["IsNamespaceSubset"].sample().value.Value is True
    subset = [node for node in space.nodes.values() if node.id.NamespaceIndex == namespace]
    assert len(subset) > 20
    for node in subset:
        element, where = official.nodes[node.id], f"{node.name.Name} {node.id.to_string()}"
        assert element.tag == f"{TAG}UA{node.node_class.name}", where
        assert official.name(element.get("BrowseName")) == node.name, where
        assert getattr(node.attributes, "IsAbstract", False) == (element.get("IsAbstract") == "true"), where
        if hasattr(node.attributes, "DataType"):
            assert official.id(element.get("DataType", "i=24")) == node.attributes.DataType, where
            assert int(element.get("ValueRank", -1)) == node.attributes.ValueRank, where
        if node.name.Name.endswith(("Arguments", "EnumStrings")):
            written = [part.text for part in element.iter() if part.tag.endswith(("}Name", "}Text"))]
            assert [
                getattr(each, "Name", None) or each.Text for each in node.sample().value.Value
            ] == written, where
        for kind, forward, other in node.references:
            if other.id.NamespaceIndex in (0, namespace) or (other.id.NamespaceIndex == DI != namespace):
                ends = (node.id, other.id) if forward else (other.id, node.id)
                assert (ends[0], kind, ends[1]) in official.references, where
        rules = [
            end.Identifier
            for start, kind, end in official.references
            if (start, kind) == (node.id, Ids.HasModellingRule)
        ]
        assert rule_of(node) == next(iter(rules), None), where

    needed = {Ids.ModellingRule_Mandatory, Ids.ModellingRule_MandatoryPlaceholder}
    mandatory = {
        start
        for start, kind, end in official.references
        if kind == Ids.HasModellingRule and end.Identifier in needed
    }
    present = {node.id for node in subset}
    members = {end for start, kind, end in official.references if start in present and kind in AGGREGATES}
    assert members & mandatory <= present
