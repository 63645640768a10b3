import { ReplicaError } from "../errors.js";
import { MAX_PENDING_APPROVALS } from "../limits.js";
import type { ReplicaRuntime } from "../runtime.js";
import type { Membership, MembershipStatus } from "./api.js";
import { refusal } from "./configuration.js";

/** The `membership` of a running replica. */
export function membershipOf(runtime: ReplicaRuntime, isFixed: boolean): Membership {
  return {
    status: () => statusOf(runtime),
    chain(after = 0) {
      if (Number.isSafeInteger(after) && after >= 0) return runtime.engine.chain.after(after);
      throw new ReplicaError("INVALID_CONFIG", "An epoch is a whole number from 0 up.");
    },
    async submit(approvals) {
      if (isFixed) throw refusal("this replica's transport or keyring has fixed members");
      runtime.checkVoter();
      if (runtime.syncCalls.size >= MAX_PENDING_APPROVALS) {
        throw new ReplicaError("OVERLOADED", "Too many approvals are waiting at this replica. Try again later.");
      }
      const { changes, peers, node } = runtime.engine;
      peers.observe(node);
      const proposed = changes.approvals.submit(approvals);
      runtime.context.wake();
      await runtime.synced();
      return proposed;
    },
  };
}

function statusOf({ context, engine }: ReplicaRuntime): MembershipStatus {
  const { configuration, role, voterChange, self, retiree } = context.epoch;
  const { approvals, readiness } = engine.changes;
  const { isHandedOver, learnerHeight } = engine.maintenance.snapshotTracker;
  const ownHeight = engine.store.repair === null ? engine.ledger.applied : null;
  return {
    configuration,
    role,
    maxVersion: context.maxVersion,
    proposed: approvals.proposed,
    promotion: readiness
      ? {
          ready: readiness.ready,
          needed: readiness.needed,
          learnerHeight: role === "learner" ? ownHeight : learnerHeight,
        }
      : null,
    retiree: voterChange?.retiree ? { member: voterChange.retiree, mayStop: isHandedOver } : null,
    // A later change of voters took the word of n-f of them that they had the state.
    mayStop: role === "retiree" && (self !== retiree || isHandedOver),
  };
}
