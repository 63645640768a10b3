import type { Member } from "@nic/core";
import { formatAddress } from "@nic/core/internal";
import { formatUrl, isDiallable, parseEndpoint } from "./endpoint.js";
import { exactPublicKey, formatKey } from "./keys/identity.js";
import { type MemberConfig, parseMembers } from "./options/config.js";
import { quote } from "./quote.js";

/** A member as its links know it. Its `name` is what it goes by there, and `label` its name in the configuration. */
export interface Entry extends MemberConfig {
  readonly label: string;
}

/**
 * Turns a configuration's members into the mesh's. A name can pass to another key, so on a link only a founder goes by its
 * name, and every other member by its public key.
 */
export class Directory {
  readonly founders: readonly Member[];

  constructor(founders: readonly MemberConfig[]) {
    this.founders = founders.map(({ name, key, address }) => {
      const member = { name, publicKey: formatKey("public", key) };
      if (address === undefined) return member;
      const isPlain = !address.secure && address.path === "/";
      return { ...member, address: isPlain ? formatAddress(address) : formatUrl(address) };
    });
  }

  peerOf({ publicKey }: Member): string {
    return this.founders.find((founder) => founder.publicKey === publicKey)?.name ?? publicKey;
  }

  /** Nothing for a member whose key is none. An address that is none is left out, so that the member can still dial. */
  entryOf(member: Member): Entry | undefined {
    const key = exactPublicKey(member.publicKey);
    const endpoint = parseEndpoint(member.address);
    const address = endpoint && isDiallable(endpoint) ? endpoint : undefined;
    return key && { name: this.peerOf(member), label: member.name, key, address };
  }

  faultOf(members: readonly Member[]): string | undefined {
    try {
      parseMembers(members);
    } catch (error) {
      const { message } = error as Error;
      return message.charAt(0).toLowerCase() + message.slice(1).replace(/\.$/, "");
    }
    const odd = members.find(({ publicKey }) => exactPublicKey(publicKey) === undefined);
    return odd && `the publicKey of member ${quote(odd.name)} must be in lower case, with no white space`;
  }
}
