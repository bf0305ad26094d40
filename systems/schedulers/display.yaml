# yaml-language-server: $schema=../../schemas/component.json
component: display
scheduler: fixed-priority-non-preemptive
tasks:
  - {name: warn, wcet: 0.5, serves: alert}
  - {name: redraw, wcet: 4, period: 20}
provides:
  alert: {}
