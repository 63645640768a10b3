import { createServer } from "node:net";

// Below the ports that systems hand to outgoing connections, so a port stays free while its replica is down.
const FIRST_PORT = 23_000;
const BLOCK_SIZE = 32;
const BLOCKS = 200;

export function occupy(port) {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once("error", () => resolve(undefined)).listen(port, "127.0.0.1", () => resolve(server));
  });
}

export function release(server) {
  return new Promise((resolve) => (server ? server.close(resolve) : resolve(undefined)));
}

/** Claims up to 31 free ports from `first` on. Holding the one before them keeps other runs out of the block. */
export async function claimPorts(count = 15) {
  if (count >= BLOCK_SIZE) throw new RangeError(`A block has ${BLOCK_SIZE - 1} ports, not ${count}.`);
  for (let block = 0; block < BLOCKS; block++) {
    const lockPort = FIRST_PORT + block * BLOCK_SIZE;
    const lock = await occupy(lockPort);
    if (!lock) continue;
    const others = await Promise.all(Array.from({ length: count }, (_, i) => occupy(lockPort + 1 + i)));
    await Promise.all(others.map(release));
    if (others.every(Boolean)) return { first: lockPort + 1, release: () => release(lock) };
    await release(lock);
  }
  throw new Error("There is no free block of ports.");
}
