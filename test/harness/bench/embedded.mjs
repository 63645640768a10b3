// Four applications that each embed a member, and share the writers between them.
import { fileURLToPath } from "node:url";
import { withSandbox } from "../sandbox.js";
import { ALL, createCluster, initFlagsOf, launchReplica } from "../serve-cluster.js";
import { until } from "../until.js";
import { median } from "./load.mjs";

const MEMBER = fileURLToPath(new URL("embedded-member.mjs", import.meta.url));

/** Runs a cluster of its own. The rate is the sum of the four processes' rates over the same span. */
export function writeEmbedded(mode, { writers, keys }, timing) {
  return withSandbox({ name: "embedded", portCount: 2 * ALL.length }, async (box) => {
    const start = (_i, args) => launchReplica(box, args, [process.execPath, MEMBER]);
    const cluster = await createCluster(box, { init: initFlagsOf(mode), start });
    const members = ALL.map((i) => cluster.launch(i));
    const linesOfAll = (index) => {
      const ended = members.find((member) => !member.running());
      if (ended) throw new Error(`A member has ended: ${ended.output().stderr}`);
      const lines = members.map((member) => member.output().stdout.split("\n").slice(0, -1)[index]);
      return lines.every(Boolean) && lines.map((line) => JSON.parse(line));
    };
    await until("every member has written", () => linesOfAll(0));
    for (const [i, member] of members.entries()) {
      const share = { writers: writers / ALL.length, keys, firstKey: Math.floor((i * keys) / ALL.length) };
      member.type(JSON.stringify({ ...share, ...timing }));
    }
    await new Promise((resolve) => setTimeout(resolve, timing.warmMs + timing.spanMs));
    const figures = await until("every member has its figures", () => linesOfAll(1));
    return {
      perSecond: figures.reduce((sum, { perSecond }) => sum + perSecond, 0),
      medianMs: median(figures.map(({ medianMs }) => medianMs)),
    };
  });
}
