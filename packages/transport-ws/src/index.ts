export type {
  Identity,
  Keyring,
  Member,
  Mesh,
  MeshDropReason,
  MeshEvent,
  MeshOptions,
  MeshStatus,
  RefusalReason,
} from "./api.js";
export { createMesh } from "./create-mesh.js";
export { generateIdentity, identityFromSecretKey } from "./keys/identity.js";
