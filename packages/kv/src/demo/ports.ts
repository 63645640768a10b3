import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { DEMO } from "../api/defaults.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { formatAddress, MAX_PORT } from "../config/address.js";

/**
 * Checks that `count` ports from `firstHttpPort` on are free, and finds as many others for the mesh. Nobody types
 * those, so the system picks them, and two demos need only differ in --port.
 */
export async function findMeshPorts(firstHttpPort: number, count: number): Promise<number[]> {
  const lastHttpPort = firstHttpPort + count - 1;
  if (lastHttpPort > MAX_PORT) throw new UsageError(`--port ${firstHttpPort} leaves no room for ${count} replicas.`);

  // Each is held until all are known, so that none is picked twice.
  const held: Server[] = [];
  try {
    for (let port = firstHttpPort; port <= lastHttpPort; port++) {
      await hold(port, held).catch((error: unknown) => {
        const advice = `The demo needs ${firstHttpPort} to ${lastHttpPort}; move it with --port.`;
        throw new Error(`Cannot use port ${port}: ${reasonOf(error)}. ${advice}`, { cause: error });
      });
    }
    return await Promise.all(Array.from({ length: count }, () => hold(0, held)));
  } finally {
    await release(held);
  }
}

/** `preferred` if that is free, and otherwise a port that the system picks. */
export async function findPort(preferred: number): Promise<number> {
  const held: Server[] = [];
  try {
    return await hold(preferred, held).catch(() => hold(0, held));
  } finally {
    await release(held);
  }
}

export async function findMeshAddress(): Promise<string> {
  return formatAddress({ host: DEMO.host, port: await findPort(0) });
}

async function hold(port: number, held: Server[]): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(port, DEMO.host), "listening");
  held.push(server);
  return (server.address() as AddressInfo).port;
}

function release(held: readonly Server[]): Promise<unknown> {
  return Promise.all(held.map((server) => once(server.close(), "close")));
}
