# Heat-shock transformation of bacteria. Times are minutes after the cells leave the freezer.
# The maximum waits are what make it hard: a late step cannot be absorbed by pausing an earlier one.

- id: protocol
  meta: {note: "The protocol, with its minimum and maximum waits"}
  add:
    - {id: thaw, to: add-dna, min: 10, max: 15}  # thawed cells soon lose competence
    - {id: on-ice, from: add-dna, to: shock.start, min: 20, max: 30}
    - {id: heat-shock, from: shock.start, to: shock.end, min: 0.5, max: 0.75}
    - {id: chill, from: shock.end, to: outgrowth.start, min: 2, max: 5}
    - {id: outgrowth, from: outgrowth.start, to: outgrowth.end, min: 45, max: 60}
    - {id: plate-promptly, from: outgrowth.end, to: plate, min: 0, max: 10}

- id: plates
  at: 2
  meta: {note: "The plates must be warm, but not dried out"}
  add:
    - {id: warm-plates, from: plates-in-incubator, to: plate, min: 30, max: 60}

- id: shaker
  at: 4
  meta: {note: "The shaker is booked until minute 60, and the cells cannot wait that long"}
  add:
    - {id: shaker-free, to: outgrowth.start, min: 60}

- id: other-shaker
  at: 7
  meta: {note: "Repair: the shaker next door is free from minute 45 to minute 100"}
  add:
    - {id: shaker-free, to: outgrowth.start, min: 45}
    - {id: shaker-returned, to: outgrowth.end, max: 100}
