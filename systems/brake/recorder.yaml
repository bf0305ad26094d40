# yaml-language-server: $schema=../../schemas/component.json
# A run-to-completion loop.
component: recorder
scheduler: fixed-priority-non-preemptive
tasks:
  - {name: store, wcet: 2, serves: append}
  - {name: flush, wcet: 8, period: 250}
provides:
  append: {signature: "(code: u32) -> bool"}
