# yaml-language-server: $schema=../../schemas/component.json
# Under EDF each method's delay is its scheduling deadline, and the solver picks them.
component: fusion
scheduler: edf
tasks:
  - {name: detect, wcet: 2, serves: image}
  - {name: track, wcet: 3, bcet: 2, serves: echo, calls: [target]}
  - {name: predict, wcet: 5, period: 25}
provides:
  image: {}
  echo: {}
requires:
  target: {}
