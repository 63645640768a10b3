import { faceOf } from "../../src/node/create-node.js";
import { Member } from "../../src/node/member.js";
import { configure } from "../../src/node/options.js";

/** Stands in for `createNode`. The node also shows its `rules`, for tests that corrupt or weigh its memory. */
export function createOpenNode(options) {
  const config = configure(options);
  const member = new Member(config);
  return { ...faceOf(member, config), rules: member.rules, config };
}
