# yaml-language-server: $schema=../../schemas/system.json
system: starter
unit: ms
components:                 # instance: a component or interface file
  sensor: sensor.yaml
  server: server.yaml
inputs:                     # calls from outside
  button: {to: server.get, period: 100}
connections:
  - {from: sensor.report, to: server.get, latency: 0.1..0.5}
chains:                     # end-to-end deadlines
  reading: {path: [sensor.report, server.get], deadline: 25}
