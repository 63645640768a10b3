export { BURST, FRAME_MODES, MAX_DELAY_MS } from "@nic/transport-ws/internal";

/** Where the demo runs, and so where the client commands look unless told otherwise. */
export const DEMO = { host: "127.0.0.1", port: 7400, nodes: 4, maxNodes: 16 } as const;
