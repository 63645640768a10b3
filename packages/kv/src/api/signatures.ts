import { createHash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { identityFromSecretKey, signerOf, verifierOf } from "@nic/transport-ws/keys";

/** What a signature says. None holds as another kind, at another cluster, or in the mesh. */
export type Statement = "write" | "call" | "answer";

/** Signs a statement. */
export type Sign = (statement: Statement, content: Value) => Uint8Array;

/** What tells one cluster from another. */
export interface ClusterIdentity {
  readonly cluster: string;
  readonly members: readonly { readonly name: string; readonly publicKey: string }[];
}

/** Makes and checks the signatures of one cluster. */
export class Signatures {
  /** A digest of the cluster's name and its members' names and keys, in hex. */
  readonly clusterId: string;
  private readonly founders: ClusterIdentity["members"];
  /** Only listed keys get this far, so it stays small. */
  private readonly verifiers = new Map<string, ReturnType<typeof verifierOf>>();

  constructor({ cluster, members }: ClusterIdentity) {
    this.founders = members;
    const named = members.map(({ name, publicKey }) => `${name} ${publicKey}`).sort();
    this.clusterId = createHash("sha256")
      .update(encodeValue([cluster, named]))
      .digest("hex");
  }

  /** Whether the cluster began with a member of this name and key. */
  isFounder(name: string, publicKey: string): boolean {
    return this.founders.some((founder) => founder.name === name && founder.publicKey === publicKey);
  }

  /** Throws if `secretKey` is none. */
  signer(secretKey: string): { readonly publicKey: string; readonly sign: Sign } {
    const sign = signerOf(secretKey);
    return {
      publicKey: identityFromSecretKey(secretKey).publicKey,
      sign: (statement, content) => sign(this.message(statement, content)),
    };
  }

  /** Never throws, and gives the same answer on every runtime: the machine's state depends on it. */
  verify(publicKey: string, statement: Statement, content: Value, signature: Uint8Array): boolean {
    if (!this.verifiers.has(publicKey)) this.verifiers.set(publicKey, verifierOf(publicKey));
    return this.verifiers.get(publicKey)?.(this.message(statement, content), signature) ?? false;
  }

  private message(statement: Statement, content: Value): Uint8Array {
    return encodeValue([`nic-kv/${statement}/1`, this.clusterId, content]);
  }
}

/** Whether `text` is a public key whose checksum holds, and for which not just anybody can sign. */
export function isPublicKey(text: string): boolean {
  return text === text.trim() && verifierOf(text) !== undefined;
}
