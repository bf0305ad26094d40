# yaml-language-server: $schema=../../schemas/system.json
# EDF, no preemption, offsets, counts, an arrival curve and CAN FD. The figures are invented.
system: assist
components:
  camera: camera.yaml
  fusion: fusion.yaml
  display: display.yaml
inputs:
  # Two echoes are at least 2 ms apart, three span 10 ms, and four 60 ms.
  radar: {to: fusion.echo, distances: [2, 10, 60]}
networks:
  body: {kind: can-fd, bitrate: 500 kbit/s, data_bitrate: 2 Mbit/s}
connections:
  - {from: camera.region, to: fusion.image, latency: 0.2}
  - {from: fusion.target, to: display.alert, via: body, id: 0x18FF0010, bytes: 32}
chains:
  warning: {path: [radar, fusion.echo, display.alert], deadline: 18}
  detection: {path: [camera.region, fusion.image], deadline: 45}
