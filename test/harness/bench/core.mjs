import { fileURLToPath } from "node:url";
import { generateIdentity } from "@nic/transport-ws";
import { withSandbox } from "../sandbox.js";
import { until } from "../until.js";

/** Runs `script` in four processes, and gives the median that the first one prints. */
function among(script, orders) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return withSandbox({ name: "bench" }, (box) => {
    const ports = [0, 1, 2, 3].map(box.port);
    const members = ports.map((_, self) =>
      box.launch(process.execPath, [path, JSON.stringify({ ...orders, ports, self })]),
    );
    const printed = () => {
      const ended = members.find((member) => !member.running());
      if (ended) throw new Error(`A process of ${script} has ended: ${ended.output().stderr}`);
      return Number(members[0].output().stdout);
    };
    return until(`${script} has a result`, printed, { limitMs: 60_000 + orders.timing.warmMs + orders.timing.spanMs });
  });
}

/** One decision of the core alone, and the six all-to-all steps on bare WebSockets that it cannot do without. */
export async function measureCore(frames, spanMs) {
  const timing = { warmMs: spanMs / 2, spanMs: spanMs / 2 };
  // The core has far more code for the compiler to get through.
  const longer = { ...timing, warmMs: 3 * spanMs };
  const identities = Array.from({ length: 4 }, generateIdentity);
  return {
    bareMs: await among("bare-member.mjs", { signed: frames === "signed", timing }),
    decisionMs: await among("core-member.mjs", { frames, identities, timing: longer }),
  };
}
