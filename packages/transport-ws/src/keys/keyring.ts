import { Buffer } from "node:buffer";
import { encodeValue } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import type { Keyring } from "../api.js";
import type { Config } from "../options/config.js";
import { digest } from "./digest.js";
import { fastestEd25519 } from "./ed25519.js";
import type { Verify } from "./ed25519-api.js";
import { exactPublicKey } from "./identity.js";

/** How many prepared keys are kept, beside the founders'. */
const MAX_PREPARED_KEYS = 1024;

/** One key signs three kinds of thing. Each has a keyring of its own, whose signatures the other two refuse. */
export interface Keyrings {
  readonly handshake: Keyring;
  readonly frame: Keyring;
  readonly application: Keyring;
}

export function createKeyrings({ cluster, members, seed }: Pick<Config, "cluster" | "members" | "seed">): Keyrings {
  const clusterId = digest("nic/cluster\0", encodeValue([cluster, members.map(({ name, key }) => [name, key])]));
  const ed25519 = fastestEd25519();
  const sign = ed25519.signer(seed);
  const verifiers = new Map(members.map(({ name, key }) => [name, ed25519.verifier(key)]));

  const prepared = new Map<string, Verify>();

  function verifierOf(publicKey: string): Verify | undefined {
    const known = prepared.get(publicKey);
    if (known !== undefined) return known;
    const key = exactPublicKey(publicKey);
    if (key === undefined) return undefined;
    if (prepared.size >= MAX_PREPARED_KEYS) prepared.clear();
    const verifier = ed25519.verifier(key);
    prepared.set(publicKey, verifier);
    return verifier;
  }

  function keyring(purpose: keyof Keyrings): Keyring {
    // No wire version goes in here: an application stores its signatures, and they must outlive an upgrade.
    const prefix = Buffer.concat([Buffer.from(`nic/${purpose}\0`), clusterId]);
    return {
      clusterId: clusterId.slice(),
      sign: (message) => sign(Buffer.concat([prefix, message])),
      verify(member, message, signature) {
        if (!isBytes(message)) return false;
        // On a link, a member that is no founder goes by its key. The handshake has seen to it that it is a member.
        const verifier = verifiers.get(member) ?? (purpose === "application" ? undefined : verifierOf(member));
        return verifier?.(Buffer.concat([prefix, message]), signature) ?? false;
      },
      verifyKey(publicKey, message, signature) {
        return isBytes(message) && (verifierOf(publicKey)?.(Buffer.concat([prefix, message]), signature) ?? false);
      },
    };
  }

  return { handshake: keyring("handshake"), frame: keyring("frame"), application: keyring("application") };
}
