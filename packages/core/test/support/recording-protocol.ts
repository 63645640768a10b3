import { defineProtocol } from "@nic/core";
import { z } from "zod";

/** A protocol that notes whom each node heard in each round, and never decides early. */
export function recordingProtocol(rounds) {
  const heard = [];
  const protocol = defineProtocol({
    rounds,
    maxBytes: 8,
    message: z.literal("here"),
    *run(_input, { self }) {
      for (let round = 1; round <= rounds; round++) {
        const inbox = yield { all: "here" };
        heard.push({ node: self, round, from: [...inbox.keys()] });
      }
      return "done";
    },
  });
  /** The rounds that one of `correct` closed without another of them. */
  const gaps = (correct) =>
    heard.filter(({ node, from }) => correct.includes(node) && !correct.every((name) => from.includes(name)));
  return { protocol, heard, gaps };
}
