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
export { generateIdentity, identityFromSecretKey } from "./keys/identity.js";
export { createMesh } from "./mesh.js";
