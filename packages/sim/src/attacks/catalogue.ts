import { NicError } from "@nic/core";
import type { Attack } from "./attack.js";
import { equivocation, garbling, replay, twins } from "./forgeries.js";
import { flood, partialInitiations } from "./initiations.js";
import { lyingClocks } from "./lying-clocks.js";
import { congestion, extremeDelays, partitions, pauses, powerCuts } from "./network-faults.js";
import { crash, lateness, silence } from "./omissions.js";

// In the order in which they see a message: a later one may undo what an earlier one did to its delay.
const catalogue = {
  extremeDelays,
  twins,
  crash,
  lyingClocks,
  partialInitiations,
  flood,
  equivocation,
  replay,
  silence,
  lateness,
  garbling,
  partitions,
  pauses,
  congestion,
  powerCuts,
};

/** The built-in attacks. */
export type AttackName = keyof typeof catalogue;

/** The names of all built-in attacks. */
export const attackNames: readonly AttackName[] = Object.freeze(Object.keys(catalogue) as AttackName[]);

export function resolveAttack(attack: AttackName | Attack): Attack {
  if (typeof attack !== "string") return attack;
  if (Object.hasOwn(catalogue, attack)) return catalogue[attack];
  throw new NicError("INVALID_CONFIG", `There is no attack "${attack}". There are: ${attackNames.join(", ")}.`);
}
