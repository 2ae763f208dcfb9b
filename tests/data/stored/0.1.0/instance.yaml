format: lbbd-instance/1
name: tiny06-safe
description: Synthetic and tiny.
costs:
  unevacuated: {high: 5000, low: 120}
  delay: 0.2
max_stops: 5
areas:
- {id: A1}
- {id: A2}
hospitals:
- {id: H3}
- {id: H4}
shelters:
- {id: S5, opening_cost: 207}
- {id: S6, opening_cost: 131}
vehicle_types:
- id: ambulance
  available: 1
  capacity: 2
  speed_kmh: 60
  activation_cost: 150
  cost_per_minute: 1
  carries: [high, low]
  base: H3
  load_minutes: 5
  unload_minutes: 5
- id: bus
  available: 1
  capacity: 5
  speed_kmh: 50
  activation_cost: 250
  cost_per_minute: 2
  carries: [low]
  base: H4
  load_minutes: 5
  unload_minutes: 5
- id: helicopter
  available: 0
  capacity: 2
  speed_kmh: 200
  activation_cost: 1500
  cost_per_minute: 15
  carries: [low]
  flies: true
  base: H3
  load_minutes: 5
  unload_minutes: 5
road_km:
  A1: {H3: 16.7, S5: 21.11, S6: 16.22}
  A2: {A1: 11.83, H4: 25.36, S5: 22.16, S6: 22.57}
  H3: {A1: 16.7, S5: 10.34, S6: 0.71}
  H4: {A1: 16.42, H3: 5.47, S6: 5.91}
  S5: {A1: 21.11, A2: 22.16, H3: 10.34, H4: 15.81, S6: 9.92}
  S6: {A1: 16.22, A2: 22.57, H3: 0.71, H4: 5.91, S5: 9.92}
air_km:
  A1: {A2: 9.1, H3: 12.84, H4: 12.63, S5: 16.24, S6: 12.48}
  A2: {A1: 9.1, H3: 17.88, H4: 19.51, S5: 17.05, S6: 17.36}
  H3: {A1: 12.84, A2: 17.88, H4: 4.21, S5: 7.95, S6: 0.55}
  H4: {A1: 12.63, A2: 19.51, H3: 4.21, S5: 12.16, S6: 4.54}
  S5: {A1: 16.24, A2: 17.05, H3: 7.95, H4: 12.16, S6: 7.63}
  S6: {A1: 12.48, A2: 17.36, H3: 0.55, H4: 4.54, S5: 7.63}
scenarios:
- id: s1
  probability: 0.4344956866944532
  people:
    A1: {high: 1, low: 3}
    A2: {high: 2, low: 6}
  beds:
    H3: {high: 2, low: 8}
    H4: {high: 1, low: 6}
    S5: {low: 4}
    S6: {low: 6}
  deadline: {A1: 114, A2: 91}
  travel_factor: 1.05
  slowdown: 0.8
  roads:
  - {from: A1, to: H3, slows_at: 36, closes_at: 114}
  - {from: A1, to: S5, slows_at: 41, closes_at: 91}
  - {from: A1, to: S6, slows_at: 66, closes_at: 94}
  - {from: A2, to: A1, slows_at: 49, closes_at: 94}
  - {from: A2, to: H4, slows_at: 36, closes_at: 168}
  - {from: A2, to: S5, slows_at: 21, closes_at: 125}
  - {from: A2, to: S6, slows_at: 35, closes_at: 130}
  - {from: H3, to: A1, slows_at: 55, closes_at: 89}
  - {from: H3, to: S5, slows_at: 50, closes_at: 131}
  - {from: H3, to: S6, slows_at: 37, closes_at: 64}
  - {from: H4, to: A1, slows_at: 47, closes_at: 56}
  - {from: H4, to: H3, slows_at: 63, closes_at: 152}
  - {from: H4, to: S6, slows_at: 60, closes_at: 51}
  - {from: S5, to: A1, slows_at: 68, closes_at: 167}
  - {from: S5, to: A2, slows_at: 45, closes_at: 149}
  - {from: S5, to: H3, slows_at: 56, closes_at: 144}
  - {from: S5, to: H4, slows_at: 19, closes_at: 55}
  - {from: S5, to: S6, slows_at: 25, closes_at: 74}
  - {from: S6, to: A1, slows_at: 42, closes_at: 151}
  - {from: S6, to: A2, slows_at: 54, closes_at: 101}
  - {from: S6, to: H3, slows_at: 42, closes_at: 125}
  - {from: S6, to: H4, slows_at: 56, closes_at: 64}
  - {from: S6, to: S5, slows_at: 56, closes_at: 72}
- id: s2
  probability: 0.5655043133055467
  people:
    A1: {low: 1}
    A2: {low: 6}
  beds:
    H3: {high: 3, low: 4}
    H4: {high: 3, low: 6}
    S5: {low: 5}
    S6: {low: 2}
  deadline: {A1: 159, A2: 149}
  travel_factor: 1.09
  slowdown: 0.8
  roads:
  - {from: A1, to: H3, slows_at: 44, closes_at: 109}
  - {from: A1, to: S5, slows_at: 61, closes_at: 141}
  - {from: A1, to: S6, slows_at: 20, closes_at: 114}
  - {from: A2, to: A1, slows_at: 12, closes_at: 62}
  - {from: A2, to: H4, slows_at: 38, closes_at: 153}
  - {from: A2, to: S5, slows_at: 22, closes_at: 66}
  - {from: A2, to: S6, slows_at: 66, closes_at: 102}
  - {from: H3, to: A1, slows_at: 17, closes_at: 120}
  - {from: H3, to: S5, slows_at: 29, closes_at: 88}
  - {from: H3, to: S6, slows_at: 35, closes_at: 100}
  - {from: H4, to: A1, slows_at: 58, closes_at: 156}
  - {from: H4, to: H3, slows_at: 25, closes_at: 104}
  - {from: H4, to: S6, slows_at: 50, closes_at: 114}
  - {from: S5, to: A1, slows_at: 44, closes_at: 166}
  - {from: S5, to: A2, slows_at: 23, closes_at: 83}
  - {from: S5, to: H3, slows_at: 55, closes_at: 157}
  - {from: S5, to: H4, slows_at: 34, closes_at: 93}
  - {from: S5, to: S6, slows_at: 57, closes_at: 87}
  - {from: S6, to: A1, slows_at: 38, closes_at: 155}
  - {from: S6, to: A2, slows_at: 33, closes_at: 57}
  - {from: S6, to: H3, slows_at: 41, closes_at: 153}
  - {from: S6, to: H4, slows_at: 59, closes_at: 149}
  - {from: S6, to: S5, slows_at: 56, closes_at: 157}
