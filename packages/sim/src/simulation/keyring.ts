import { createHash } from "node:crypto";

/** Has the shape of the mesh's keyring. It is quick and has no secret, so it is for simulations only. */
export interface SimulatedKeyring {
  readonly clusterId: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
  verify(member: string, message: Uint8Array, signature: Uint8Array): boolean;
}

export function createKeyring(self: string, members: readonly string[]): SimulatedKeyring {
  const mark = (member: string, message: Uint8Array): Buffer =>
    createHash("sha512").update(JSON.stringify(member)).update(message).digest();
  return {
    clusterId: new Uint8Array(createHash("sha256").update(JSON.stringify(members)).digest()),
    sign: (message) => new Uint8Array(mark(self, message)),
    verify: (member, message, signature) => members.includes(member) && mark(member, message).equals(signature),
  };
}
