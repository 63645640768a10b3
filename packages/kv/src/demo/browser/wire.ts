// What the demo's process and its panel on the page say to each other.

/** What can be done to a replica. Each is also the command that does it. */
export const FAULTS = ["kill", "freeze", "partition", "jump", "fast", "lie", "censor"] as const;

export type Fault = (typeof FAULTS)[number];

/** The faults that a demo offers. Only a proposer can censor. */
export function faultsOnOffer(fastPath: boolean): Fault[] {
  return FAULTS.filter((fault) => fastPath || fault !== "censor");
}

/** How many times too fast a fast clock runs. Peers tolerate beacons that come up to twice as often as they should. */
export const FAST_PACE = 3;

/** How many background writes are remembered. */
export const RECENT_WRITES = 90;

/** The name of the `meta` element that tells the page where the controls are. */
export const CONTROLS_META = "nic-demo-controls";

/** A sentence, and whether it is good news. */
export interface Notice {
  readonly tone: "good" | "warn" | "bad" | "plain";
  readonly text: string;
}

/** One replica, as the demo sees it from outside. */
export interface ReplicaState {
  readonly name: string;
  readonly role: "voter" | "learner" | "retiree";
  readonly endpoint: string;
  readonly faults: readonly Fault[];
  readonly condition: Notice;
  /** Whether it answered when it was last asked. If not, the fields below are from its last answer. */
  readonly answers: boolean;
  readonly ready: boolean;
  readonly revision: number | null;
  readonly stateHash: string | null;
  /** How many forged or contradictory messages it has dropped. */
  readonly caught: number;
}

/** The answer to `GET /state` and to `POST /command`. */
export interface DemoState {
  readonly epoch: number;
  /** Whether a replacement is under way. */
  readonly isChanging: boolean;
  readonly f: number;
  readonly fastPath: boolean;
  readonly proposer: string | null;
  readonly verdict: Notice;
  readonly replicas: readonly ReplicaState[];
  /** How many background writes were acknowledged. */
  readonly written: number;
  /** For each recent beat, oldest first: how long its write took, `null` if none got through, or 0 if it is not over. */
  readonly beats: readonly (number | null)[];
  /** What has happened lately, oldest first. */
  readonly story: readonly (Notice & { readonly id: number; readonly atMs: number })[];
}
