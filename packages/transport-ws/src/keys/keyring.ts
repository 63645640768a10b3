import { Buffer } from "node:buffer";
import { encodeValue } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import type { Keyring } from "../api.js";
import type { Config } from "../options/config.js";
import { digest } from "./digest.js";
import { fastestEd25519 } from "./ed25519.js";

/** One key signs three kinds of thing. Each has a keyring of its own, whose signatures the other two refuse. */
export interface Keyrings {
  readonly handshake: Keyring;
  readonly frame: Keyring;
  readonly application: Keyring;
}

export function createKeyrings({ cluster, members, seed }: Config): Keyrings {
  const clusterId = digest("nic/cluster\0", encodeValue([cluster, members.map(({ name, key }) => [name, key])]));
  const ed25519 = fastestEd25519();
  const sign = ed25519.signer(seed);
  const verifiers = new Map(members.map(({ name, key }) => [name, ed25519.verifier(key)]));

  function keyring(purpose: keyof Keyrings): Keyring {
    // No wire version goes in here: an application stores its signatures, and they must outlive an upgrade.
    const prefix = Buffer.concat([Buffer.from(`nic/${purpose}\0`), clusterId]);
    return {
      clusterId: clusterId.slice(),
      sign: (message) => sign(Buffer.concat([prefix, message])),
      verify(member, message, signature) {
        if (!isBytes(message)) return false;
        return verifiers.get(member)?.(Buffer.concat([prefix, message]), signature) ?? false;
      },
    };
  }

  return { handshake: keyring("handshake"), frame: keyring("frame"), application: keyring("application") };
}
