import type { Message } from "../messages.js";
import type { Role } from "./api.js";

type Types = readonly Message["type"][];

const REQUESTS: Types = ["getBatch", "getBlocks"];
const ANSWERS: Types = ["batch", "blocks"];

/** By the roles of the sender and the receiver, the messages that are acted on. */
const HEEDED: { readonly [From in Role]?: { readonly [To in Role]?: Types } } = {
  voter: {
    learner: ["status", "past", "holding", "chunk", "ready", ...ANSWERS],
    retiree: ["holding", "getChunk", ...REQUESTS, ...ANSWERS],
  },
  learner: {
    voter: ["status", "getPast", "holding", "getChunk", "ready", ...REQUESTS],
  },
  retiree: {
    voter: ["holding", "chunk", ...REQUESTS, ...ANSWERS],
  },
};

/** Whether a message counts, if its sender or its receiver is no voter. Broadcasts bring them many that do not. */
export function isHeeded(type: Message["type"], from: Role, to: Role): boolean {
  return HEEDED[from]?.[to]?.includes(type) ?? false;
}
