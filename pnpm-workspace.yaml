packages:
  - packages/*

# These ship prebuilt binaries or are optional speed-ups, so no install script has to run.
ignoredBuiltDependencies:
  - cbor-extract
  - esbuild
  - lmdb
  - msgpackr-extract
