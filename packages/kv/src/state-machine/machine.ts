import { quorumsOf, type Value } from "@nic/core";
import type { CommandContext, State, StateMachine } from "@nic/replica";
import { type Command, digestOf, isPlainPut, parseCommand } from "../api/commands.js";
import { MAX_TXN_ITEMS, RETENTION, type Retention } from "../api/limits.js";
import { findingFor } from "../api/older-clients.js";
import type { Applied } from "../api/outcomes.js";
import { accessIn } from "./access.js";
import { Budget, metered, Work } from "./budget.js";
import { sizeOfCommand } from "./command-size.js";
import { applyExpiry, isClass, sweepAfterWrites } from "./expiry.js";
import { writeSegment } from "./history.js";
import { applyLeaseExpiry } from "./leases.js";
import { applyClients, CLIENTS_WORK } from "./policy.js";
import { runQueries } from "./queries.js";
import { Access, type Draft, readHead, writeHead } from "./records.js";
import { applyRequest, type Verify } from "./requests.js";
import { isInFirstRules, Rules, rulesOf } from "./rules.js";
import { ChecksumChange } from "./state-hash.js";
import { applyWrite } from "./writes.js";

/** Under the first rules: what the commands of one batch may read and search together. */
const BATCH_BYTES = 32 * 1024 * 1024;
/** Under the first rules: a command that reads less is not counted. */
const FREE_BYTES = 4096;
/** Checking stops at the first bad item of any list but those of a transaction. */
const MAX_FAULTS = 3 * MAX_TXN_ITEMS;

/** What the machine needs. All of it is fixed for the life of a cluster. */
export interface MachineOptions {
  /** The names of the founders. In later epochs each block comes with its voters. */
  readonly members: readonly string[];
  readonly verify: Verify;
  readonly retention?: Retention | undefined;
}

/** The key-value store as a state machine. All that it knows is in the replicated state. */
export function createMachine({ members, verify, retention = RETENTION }: MachineOptions): StateMachine<Applied> {
  const founders = quorumsOf(members.length);
  const names = members.toSorted();

  function run(draft: Draft, command: Command, author: string): Applied {
    const { state, head, budget } = draft;
    switch (command.op) {
      case "write":
        return { verdict: applyRequest(draft, command, verify) };
      case "read": {
        // It needs no signature: it changes nothing, and its author has all the data anyway.
        const { nonce, queries } = command.request;
        const current = { ...head, checksum: draft.checksumChange.appliedTo(head.checksum) };
        const { findings, cost } = runQueries(state, current, retention, queries, budget);
        if (findings.length === 0 && queries.length > 0) return { verdict: { kind: "busy" } };
        draft.cost += cost;
        const shown = findings.map((finding) => findingFor(nonce, finding));
        return { verdict: { kind: "found", findings: shown }, digest: digestOf("read", command.request) };
      }
      case "expire":
      case "expire-leases": {
        if (!isClass(command.ttl)) return { verdict: { kind: "invalid" } };
        if (head.restoring) return { verdict: { kind: "restoring" } };
        if (!budget.admits(Work.range)) return { verdict: { kind: "busy" } };
        const apply = command.op === "expire" ? applyExpiry : applyLeaseExpiry;
        apply(draft, author, command.ttl, command.through);
        return { verdict: { kind: "counted" } };
      }
      case "clients":
        if (draft.epoch > 0) return { verdict: { kind: "invalid" } };
        if (!budget.admits(CLIENTS_WORK)) return { verdict: { kind: "busy" } };
        applyClients(draft, author, command, founders.f);
        return { verdict: { kind: "counted" } };
      default:
        if (head.access !== Access.open) return { verdict: { kind: "denied" } };
        return { verdict: applyWrite(draft, command, null) ?? { kind: "busy" } };
    }
  }

  function applyCommand(draft: Draft, command: Command, author: string): Applied {
    draft.cost = 0;
    let applied = run(draft, command, author);
    if (draft.expiring.length > 0) applied = { ...applied, expiring: draft.expiring.splice(0) };
    if (draft.expiringLeases.length > 0) applied = { ...applied, expiringLeases: draft.expiringLeases.splice(0) };
    return applied;
  }

  function applyUnderFirstRules(draft: Draft, unchecked: Value, author: string): Applied {
    const command = parseCommand(unchecked);
    if (!command || !isInFirstRules(command)) return { verdict: { kind: "invalid" } };

    const { head, height } = draft;
    const turn = height * names.length + names.indexOf(author);
    const spent = head.turn === turn ? head.spent : 0;
    if (spent >= BATCH_BYTES) return { verdict: { kind: "busy" } };

    const applied = applyCommand(draft, command, author);
    if (draft.cost > FREE_BYTES) Object.assign(head, { turn, spent: spent + draft.cost });
    return applied;
  }

  /** The command may come from a faulty member, and so may never have passed the checks of the HTTP layer. */
  function applyWithinBudget(draft: Draft, unchecked: Value, author: string): Applied {
    const { budget } = draft;
    // A lease ends in one step, which may take more than a vote's share of a full batch.
    budget.next(!isVote(unchecked) || opOf(unchecked) === "expire-leases");
    if (isPlainPut(unchecked)) return applyCommand(draft, unchecked, author);

    const size = sizeOfCommand(unchecked);
    if (!size) return { verdict: { kind: "invalid" } };
    const work = (1 + size.objects) * Work.object + size.bytes * Work.json;
    if (!budget.admits(work)) return { verdict: { kind: "busy" } };
    budget.charge(work);
    const command = parseCommand(unchecked);
    if (command) return applyCommand(draft, command, author);
    budget.charge(Math.min(1 + size.objects, MAX_FAULTS) * Work.fault);
    return { verdict: { kind: "invalid" } };
  }

  function applyBatch(commands: readonly Value[], state: State, context: CommandContext): Applied[] {
    const { author, height, configuration } = context;
    const access = configuration && accessIn(configuration);
    const before = readHead(state);
    const budget = new Budget(commands.length);
    const draft: Draft = {
      state: metered(state, budget),
      head: { ...before },
      height,
      epoch: configuration?.epoch ?? 0,
      oneCorrect: (configuration ? quorumsOf(configuration.voters.length) : founders).oneCorrect,
      clients: access?.keys,
      retention,
      budget,
      checksumChange: new ChecksumChange(),
      segment: { changes: [], bytes: 0 },
      expiring: [],
      expiringLeases: [],
      cost: 0,
    };
    if (configuration) {
      draft.head.rules = rulesOf(configuration);
      draft.head.access = access?.isOpen ? Access.open : Access.signed;
    }
    const results = new Array<Applied>(commands.length);
    if (draft.head.rules === Rules.first) {
      for (const [i, command] of commands.entries()) results[i] = applyUnderFirstRules(draft, command, author);
    } else {
      // The replica's own votes go first, so that its clients cannot use up the budget before them.
      for (const [i, command] of commands.entries()) {
        if (isVote(command)) results[i] = applyWithinBudget(draft, command, author);
      }
      const added = new Map<number, number>();
      for (const [i, command] of commands.entries()) {
        if (results[i]) continue;
        const result = applyWithinBudget(draft, command, author);
        results[i] = result;
        for (const ttl of result.expiring ?? []) added.set(ttl, (added.get(ttl) ?? 0) + 1);
      }
      budget.endCommands();
      sweepAfterWrites(draft, added);
    }
    writeSegment(draft);
    draft.head.checksum = draft.checksumChange.appliedTo(before.checksum);
    writeHead(state, draft.head, before);
    return results;
  }

  return { apply: (command, state, context) => applyBatch([command], state, context)[0] as Applied, applyBatch };
}

function opOf(command: Value): unknown {
  return (command as { readonly op?: unknown } | null)?.op;
}

function isVote(command: Value): boolean {
  const op = opOf(command);
  return op === "expire" || op === "expire-leases" || op === "clients";
}
