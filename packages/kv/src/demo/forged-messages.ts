import { randomBytes } from "node:crypto";
import type { Value } from "@nic/core";
import { isBytes } from "@nic/core/internal";

type Fields = { readonly [name: string]: Value };

const DIGEST_BYTES = 32;
const SIGNATURE_BYTES = 64;
/** How far ahead of the truth a forged certificate claims to be. */
const BOAST_BLOCKS = 1000;

/**
 * What a liar sends to one peer in place of `message`. Each call makes up something else, so no two peers hear the same.
 * The lies are well formed and travel on the member's own authenticated link: only the protocol stands in their way.
 */
export function forgeriesOf(message: Value, members: number): Value[] {
  if (isOnChannel(message)) {
    const [channel, inner] = message;
    return forgeriesOf(inner, members).map((lie) => [channel, lie]);
  }
  if (!isFields(message)) return [message];
  const { type, stage, round, phase, body, certificate } = message;
  const block = (): Value => Array.from({ length: members }, () => noise(DIGEST_BYTES));

  // Proposes another batch to each peer, and announces a verdict that the run never gave.
  if (type === "round" && stage === "main" && round === 1) {
    return [{ ...message, body: { batch: noise(DIGEST_BYTES), lock: null } }];
  }
  if (type === "verdict") return [{ ...message, body: stage === "gate" ? !body : { block: block(), lock: null } }];
  // As the proposer, it shows each peer another block, with batches that their authors never signed.
  if (type === "proposal" && isFields(message.block) && Array.isArray(message.block.slots)) {
    const slots = message.block.slots.map((digest) => digest && noise(DIGEST_BYTES));
    return [{ ...message, block: { ...message.block, slots } }];
  }
  // Sends two prepare votes in one attempt, and a commit vote whose signature is made up.
  if (type === "vote" && phase === "prepare") return [block(), block()].map((each) => ({ ...message, block: each }));
  if (type === "vote") return [{ ...message, signature: noise(SIGNATURE_BYTES) }];
  // Claims a certificate for a block that nobody voted for.
  if (type === "status" && isFields(certificate)) {
    const height = Number(certificate.height) + BOAST_BLOCKS;
    return [{ ...message, certificate: { ...certificate, height, block: block() } }];
  }
  // Its beacons stay true, or the others would simply stop listening to it.
  return [message];
}

/** Whether `message` hands a member's batch to a proposer. */
export function isBatchForProposer(message: unknown): boolean {
  return isOnChannel(message) ? isBatchForProposer(message[1]) : isFields(message) && message.type === "signedBatch";
}

/** `multiplex` sends `[channel, message]`, once for each layer. */
function isOnChannel(message: unknown): message is [string, Value] {
  return Array.isArray(message) && message.length === 2 && typeof message[0] === "string";
}

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isBytes(value);
}

function noise(length: number): Uint8Array {
  return new Uint8Array(randomBytes(length));
}
