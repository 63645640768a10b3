/** The formats of the cluster file of epoch 0. The second adds `burst`, `fastPath` and paths in addresses. */
export const CLUSTER_FORMATS = [1, 2] as const;

/** The format of a cluster file that carries the handovers up to its epoch. */
export const CHAINED_FORMAT = 3;

/** How many blocks each member may initiate in twice `maxDelayMs`. */
export const BURST = { least: 1, most: 4096, default: 256 } as const;

/** How the mesh can protect its frames. The first is the default. */
export const FRAME_MODES = ["signed", "sealed"] as const;

/** The paper's d. */
export const MAX_DELAY_MS = { least: 1, most: 60_000, default: 200 } as const;

/** The most client keys. */
export const MAX_CLIENTS = 256;
