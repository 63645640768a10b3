import { createServer, type Server } from "node:net";

// Below the ports that systems hand to outgoing connections, so a port stays free while its replica is down.
const FIRST_PORT = 23_000;
const BLOCK_SIZE = 16;
const BLOCKS = 200;

export function occupy(port: number) {
  return new Promise<Server | undefined>((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once("error", () => resolve(undefined)).listen(port, "127.0.0.1", () => resolve(server));
  });
}

export function release(server: Server | undefined) {
  return new Promise((resolve) => (server ? server.close(resolve) : resolve(undefined)));
}

/** Claims 15 free ports from `first` on. Holding the one before them keeps other test runs out of the block. */
export async function claimPorts() {
  for (let block = 0; block < BLOCKS; block++) {
    const lockPort = FIRST_PORT + block * BLOCK_SIZE;
    const lock = await occupy(lockPort);
    if (!lock) continue;
    const others = await Promise.all(Array.from({ length: BLOCK_SIZE - 1 }, (_, i) => occupy(lockPort + 1 + i)));
    await Promise.all(others.map(release));
    if (others.every(Boolean)) return { first: lockPort + 1, release: () => release(lock) };
    await release(lock);
  }
  throw new Error("There is no free block of ports.");
}
