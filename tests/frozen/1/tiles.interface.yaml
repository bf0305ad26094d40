tilefit: 1
component: tiles
unit: ms
source:
  file: tiles.yaml
  sha256: 6bc4c0badeca7f7b31263a70324b83a4cd077830ec8cd8b67c4d569b0f5fc0b3
provides:
  get:
    signature: '(id: u32) -> f32'
    pays_burst_once: true
parameters:
  get.N:
    from: 1
    to: 3
  get.P:
    from: 2
    to: 30
  get.J:
    from: 0
    to: 0
  get.D:
    from: 2
    to: 20
form: tiles
region:
  tiles:
  - faces:
    - sum:
        get.N: -1
      at_least: 0
  - faces:
    - sum:
        get.N: -1
        get.D: 1
      at_least: 3
checksum: sha256-3565049076b6e57bdb2c7af7f972b72aac781ffa54e93a1c8512406d69edb543
