import type { Value } from "@nic/core";
import type { State, StateMachine } from "@nic/replica";
import { commandSchema, type Outcome } from "./commands.js";
import { readEntry, readHead, writeEntry, writeHead } from "./records.js";
import { updateChecksum } from "./state-hash.js";

/** The key-value store as a state machine. All that it knows is in the replicated state. */
export const kvMachine: StateMachine<Outcome> = {
  apply(unchecked: Value, state: State): Outcome {
    // The command may come from a faulty member, and so may never have passed the checks of the HTTP layer.
    const command = commandSchema.safeParse(unchecked).data;
    if (!command) return { kind: "invalid" };

    const before = readEntry(state, command.key);
    if (command.op === "delete" && !before) return { kind: "missing" };

    const head = readHead(state);
    const revision = head.revision + 1;
    const after = command.op === "put" ? { revision, value: command.value } : undefined;
    writeEntry(state, command.key, after);
    writeHead(state, { revision, checksum: updateChecksum(head.checksum, command.key, before, after) });
    return { kind: "changed", revision };
  },
};
