# yaml-language-server: $schema=../../schemas/component.json
# Offsets keep the two long tasks apart; each frame releases four tiles of work.
component: camera
tasks:
  - {name: expose, wcet: 6, period: 40, offset: 0}
  - {name: encode, wcet: 2, bcet: 1.5, count: 4, period: 40, offset: 20, calls: [region]}
requires:
  region: {}
