packages:
  - packages/*

# The manifests name our packages in forms that npm can read too, since npm is what installs from git. Here each of
# those forms means the workspace's own package, never a copy or one from the registry.
overrides:
  "@nic/core": workspace:*
  "@nic/examples": workspace:*
  "@nic/kv": workspace:*
  "@nic/replica": workspace:*
  "@nic/sim": workspace:*
  "@nic/transport-ws": workspace:*

# These ship prebuilt binaries or are optional speed-ups, so no install script has to run.
ignoredBuiltDependencies:
  - cbor-extract
  - deno
  - esbuild
  - lmdb
  - msgpackr-extract
