"""One small plan of our own in each text format, with the bounds worked out on paper."""

from decimal import Decimal

TRIP = {"départ": (0, 25), "arrive": (30, 55)}

JSONL = """\
{"id": "p1", "add": [{"id": "gate", "to": "départ", "min": 0, "max": 30}]}
{"id": "p2", "add": [{"from": "départ", "to": "arrive", "min": 30, "max": 40.5}, {"to": "arrive", "max": 55}]}
"""

JSON = """\
[
  {"add": [{"to": "départ", "min": 0, "max": 30}]},
  {"add": [
    {"from": "départ", "to": "arrive", "min": 30, "max": 40.5},
    {"to": "arrive", "max": 55}
  ]}
]
"""

YAML = """\
# A trip.
- id: p1
  add:
    - {to: départ, min: 0, max: 30}  # the gate
- add:
    - from: départ
      to: arrive
      min: 30
      max: 40.5
    - {to: arrive, max: 55}
"""

CSV = """\
from,to,min,max
,départ,0,30
départ,arrive,30,40.5
X0,arrive,,55
"""

TASKS = """\
ID,Task,Duration,Predecessors,Release,Deadline
1,Dig,4,,1,
2,Pour,2,1FS+2,,
3,Frame,5,"1SS+1, 2FF",,20
4,Guard,3,3SF-1,,30
"""

RCPSP = """\
2\t1\t0\t0
0\t1\t2\t1\t2\t[0]\t[1]
1\t1\t2\t2\t3\t[4]\t[3]
2\t1\t2\t1\t3\t[-6]\t[5]
3\t1\t0
0\t1\t0\t0
1\t1\t3\t2
2\t1\t5\t1
3\t1\t0\t0
2
"""

JSPLIB = """\
# two jobs
2 2
0 3 1 2
1 2 0 4
"""

HEATLAB = """\
{"nodes": [
  {"node_id": 1, "min_domain": 0, "max_domain": Infinity},
  {"node_id": 2},
  {"node_id": 3}],
 "constraints": [
  {"first_node": 0, "second_node": 1, "min_duration": "-inf", "max_duration": 20.898699999999998},
  {"first_node": 1, "second_node": 2, "min_duration": 2, "max_duration": 5, "type": "stcu",
   "distribution": {"name": "N_3_1"}}]}
"""

GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml">
<graph edgedefault="directed">
<node id="Z"/><node id="X"/><node id="Yé"/>
<edge id="e1" source="Z" target="X"><data key="Value">10</data></edge>
<edge id="e2" source="X" target="Yé"><data key="LabeledValue">LC(Yé):2</data></edge>
<edge id="e3" source="Yé" target="X"><data key="LabeledValue">UC(Yé):-5</data></edge>
</graph>
</graphml>
"""

PESP = {
    "Config.csv": "# config_key; value\nperiod_length; 10\n",
    "Events.csv": '# event_id; type\n1; "departure"\n2; "arrival"\n',
    "Activities.csv": '# activity_index; type; from; to; lower; upper\n1; "drive"; 1; 2; 13; 14\n',
    "Timetable.csv": "1; 8\n2; 1\n",
}

SAMPLES = {
    "jsonl": (JSONL, TRIP),
    "json": (JSON, TRIP),
    "yaml": (YAML, TRIP),
    "csv": (CSV, TRIP),
    "tasks": (
        TASKS,
        {
            "Dig.start": (1, 12),
            "Dig.end": (5, 16),
            "Pour.start": (7, 18),
            "Pour.end": (9, 20),
            "Frame.start": (4, 15),
            "Frame.end": (9, 20),
            "Guard.start": (0, 27),
            "Guard.end": (3, 30),
        },
    ),
    "rcpsp": (RCPSP, {"S1": (0, None), "S2": (4, None), "S3": (9, None)}),
    "jsplib": (
        JSPLIB,
        {"j0.o0": (0, None), "j0.o1": (3, None), "j1.o0": (0, None), "j1.o1": (2, None), "end": (6, None)},
    ),
    "heatlab": (HEATLAB, {"1": (0, Decimal("20.8987")), "2": (2, Decimal("25.8987")), "3": (None, None)}),
    "graphml": (GRAPHML, {"X": (0, 10), "Yé": (2, 15)}),
}


def write_pesp(folder, **changed):
    for name, text in PESP.items():
        (folder / name).write_text(changed.get(name.removesuffix(".csv"), text), encoding="utf-8")
    return folder
