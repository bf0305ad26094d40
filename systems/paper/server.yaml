# yaml-language-server: $schema=../../schemas/component.json
# The example of Sun, Lipari, André and Fribourg, SynCoP 2014.
component: server
unit: ms
tasks:
  - {name: sample,  wcet: 2,  period: 8,   priority: 1}
  - {name: serve,   wcet: 5,  serves: get, priority: 2}
  - {name: control, wcet: 20, period: 50,  priority: 3}
provides:
  get: {signature: "(id: u32) -> f32", burst: 1..8, period: 20..50, jitter: 0, delay: 10..50}
