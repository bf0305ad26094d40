# yaml-language-server: $schema=../../schemas/component.json
# The paper's two tasks with open periods: the parameters t1.T and t2.T.
component: periods
tasks:
  - {name: t1, wcet: 31, period: 40..120}
  - {name: t2, wcet: 49, period: 80..200}
