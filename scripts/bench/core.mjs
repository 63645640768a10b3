import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { generateIdentity } from "@nic/transport-ws";
import { freePorts, Processes } from "../../test/harness/processes.mjs";

/** Runs `script` in four processes, and gives the median that the first one reports. */
async function among(script, orders) {
  const processes = new Processes();
  const ports = await freePorts(4);
  const path = fileURLToPath(new URL(script, import.meta.url));
  const children = ports.map((_, self) => {
    const command = [process.execPath, path, JSON.stringify({ ...orders, ports, self })];
    return processes.spawn(self, command, { stdio: ["ignore", "ignore", "inherit", "ipc"] });
  });
  const ended = children.map((child) => once(child, "exit").then(() => [undefined]));
  const [medianMs] = await Promise.race([once(children[0], "message"), ...ended]);
  await processes.close();
  if (medianMs === undefined) throw new Error(`A process of ${script} has ended.`);
  return medianMs;
}

/** One decision of the core alone, and the six all-to-all steps on bare WebSockets that it cannot do without. */
export async function measureCore(frames, { spanMs, step }) {
  const timing = { warmMs: spanMs / 2, spanMs: spanMs / 2 };
  // The core has far more code for the compiler to get through.
  const longer = { ...timing, warmMs: 3 * spanMs };
  const identities = Array.from({ length: 4 }, generateIdentity);
  return {
    bareMs: await step("bare steps", () => among("bare-member.mjs", { signed: frames === "signed", timing })),
    decisionMs: await step("the core alone", () => among("core-member.mjs", { frames, identities, timing: longer })),
  };
}
