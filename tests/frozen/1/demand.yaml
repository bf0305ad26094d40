component: demand
scheduler: edf
tasks:
  - {name: serve, wcet: 2, bcet: 1, serves: take, calls: [pass]}
  - {name: loop, wcet: 4, period: 10, deadline: 6, blocking: 0.5}
provides:
  take: {}
requires:
  pass: {}
