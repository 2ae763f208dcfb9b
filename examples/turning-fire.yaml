# Made-up news for examples/town at 13:30. The drivers hold the sheets of west, and the fire is that of north.
fire: {file: town/fires/north.tif, start: 0, timing: previous}
closed: [Ranch Road]
people:
  Mill Apartments: {walking: 23, wheelchair: 1}
vehicles:
  ambulance 2: {broken: true}
