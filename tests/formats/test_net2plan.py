import pytest

from jesm import InputError
from tests.helpers import demands_of, links_of, read

DEMAND = '<demand id="9" ingressNodeId="4" egressNodeId="2" offeredTraffic="12.5"/>'
DESIGN = f"""<?xml version='1.0' encoding='UTF-8'?><network version="5">
<node id="2" xCoord="10.7" yCoord="59.9" name="Oslo"/><node id="4" xCoord="5.3" yCoord="60.4" name="Bergen"/>
<layer id="1" name="WDM"><link id="5" originNodeId="2" destinationNodeId="4" lengthInKm="460.5"/>
<link id="6" originNodeId="4" destinationNodeId="2" lengthInKm="470"/>{DEMAND}</layer></network>"""
UPPER = """<layer id="7" name="IP"><link id="8" originNodeId="2" destinationNodeId="4" lengthInKm="1"/>
<demand id="10" ingressNodeId="2" egressNodeId="4" offeredTraffic="3"/></layer>"""
LAYERED = DESIGN.replace("<layer", UPPER + "<layer")


@pytest.mark.parametrize("text", [DESIGN, DESIGN.replace("WDM", ""), LAYERED], ids=["named", "unnamed", "layered"])
def test_links_and_demands_are_one_way(write, text):
    inputs = read(write("n.n2p", text))
    assert links_of(inputs) == [("Bergen", "Oslo", 470), ("Oslo", "Bergen", 460.5)]
    assert demands_of(inputs) == {("Bergen", "Oslo"): 12.5}
    assert list(inputs.network.nodes.x) == [5.3, 10.7]


def test_an_upper_layers_demands_stand_in(write):
    inputs = read(write("n.n2p", LAYERED.replace(DEMAND, "")))
    assert demands_of(inputs) == {("Oslo", "Bergen"): 3}
    assert "those of layer 'IP'" in "".join(inputs.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("WDM", "other", "Name the fibres' one WDM"),
        ('"470"', '"-1"', "link '6': length_km is -1"),
        ('ingressNodeId="4"', 'ingressNodeId="3"', "demand '9': ingressNodeId is '3'"),
        ("<link", "<other", "no layer of it has links"),
    ],
)
def test_bad_designs(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write("n.n2p", LAYERED.replace(old, new)))
