// This file is compiled, and never run.
import type { StandardSchema, Value } from "@nic/core";
import {
  createReplica,
  defineMachine,
  type MachineState,
  Refusal,
  type Replica,
  type ReplicaOf,
  type ReplicaOptions,
  type State,
} from "@nic/replica";
import { checkStateMachine } from "@nic/sim";
import { z } from "zod";
import { typeOf } from "./same.js";

interface Account {
  balance: number;
  owner: Person;
  note?: string;
}
interface Person {
  name: string;
  children: readonly Person[];
}
declare const account: Account;
declare const host: Omit<ReplicaOptions, "machine">;

const bank = defineMachine({
  command: z.discriminatedUnion("op", [
    z.object({ op: z.literal("open"), name: z.string() }),
    z.object({ op: z.literal("pay"), amount: z.string().transform(Number) }),
  ]),
  apply(command, state: MachineState<Account>, { author }) {
    if (command.op === "pay") typeOf(command.amount).is<number>(true);
    state.put(author, account);
    // @ts-expect-error The state holds accounts.
    state.put(author, { balance: 1 });
    if (state.has("closed")) throw new Refusal("Closed.", account);
    return state.get(author);
  },
});

const replica = await createReplica({ ...host, machine: bank });
typeOf(replica).is<ReplicaOf<typeof bank>>(true);
typeOf(await replica.submit({ op: "pay", amount: "1" }, { id: "a" })).is<Account | undefined>(true);
// @ts-expect-error A misspelt command.
replica.submit({ op: "opne", name: "a" });
// @ts-expect-error A misspelt field.
replica.submit({ op: "open", nmae: "a" });
// @ts-expect-error `submit` takes the schema's input, and not its output.
replica.submit({ op: "pay", amount: 1 });
interface Open {
  op: "open";
  name: string;
}
declare const open: Open;
replica.submit(open);

typeOf(await replica.read((state) => state.get("a"))).is<Account | undefined>(true);
typeOf(replica.readLocal((state) => [...state.range("a")])).is<[key: string, value: Account][]>(true);
// @ts-expect-error A query cannot write.
replica.read((state) => state.put("a", account));
replica.on("block", ({ commands }) => typeOf(commands[0]?.command.op).is<"open" | "pay" | undefined>(true));
replica.on("error", (error) => typeOf(error).is<Error>(true));

const loose = await createReplica({
  ...host,
  machine: defineMachine({
    command: z.object({ to: z.string(), note: z.string().optional() }),
    apply(command, state) {
      state.put("a", account);
      state.put("a", [account, null, new Uint8Array()]);
      state.put("a", command);
      state.put("a", state.get("b") ?? 0);
      typeOf(state.get("a")).is<Value | undefined>(true);
      typeOf(state.get<Account>("a")).is<Account | undefined>(true);
      // @ts-expect-error A type is claimed only by naming it.
      const _guessed: number | undefined = state.get("a");
      // @ts-expect-error A date is no Value.
      state.put("a", { at: new Date() });
      // @ts-expect-error Nor is a map.
      state.put("a", new Map<string, number>());
      // @ts-expect-error Nor is a bigint.
      state.put("a", 1n);
      // @ts-expect-error Nor is undefined.
      state.put("a", { note: command.note });
      // @ts-expect-error Keys are strings.
      state.get(new Uint8Array());
      return command.to === "" ? { ok: false, note: command.note } : { ok: true, account };
    },
  }),
});
typeOf((await loose.submit({ to: "a" })).ok).is<boolean>(true);
typeOf(loose.readLocal((state) => state.get("a"))).is<Value | undefined>(true);

export function store<T extends Value>(state: MachineState, value: T): void {
  state.put("a", value);
}

declare const foreign: StandardSchema<string, Date>;
const silent = defineMachine({ command: foreign, apply: (date, state) => state.put("at", date.getTime()) });
(await createReplica({ ...host, machine: silent })).submit("today");
defineMachine({ command: foreign, apply() {} });
defineMachine({ command: z.any(), apply: (anything) => anything });
defineMachine({ command: z.unknown(), apply: (unknown) => unknown });
defineMachine({ command: z.json(), apply: (json, state) => state.put("a", json) });
defineMachine({ command: foreign, apply: (_date, state) => state.get("a") });
// @ts-expect-error `apply` must be synchronous.
defineMachine({ command: foreign, async apply() {} });
// @ts-expect-error Also with parameters.
defineMachine({ command: foreign, apply: async (_date, state) => state.get("a") });
// @ts-expect-error Also if only one branch is not.
defineMachine({ command: foreign, apply: (date) => (date.getTime() > 0 ? Promise.resolve(1) : 1) });
// @ts-expect-error A result is a Value.
defineMachine({ command: foreign, apply: (date) => ({ date }) });
// @ts-expect-error A function is no schema.
defineMachine({ command: Number, apply() {} });

checkStateMachine({
  createReplica,
  machine: bank,
  command: (_random, name) => ({ op: "open", name }),
  invariant: (state) => (state.get("a")?.balance ?? 0) >= 0,
});
// @ts-expect-error A misspelt command.
checkStateMachine({ createReplica, machine: bank, command: () => ({ op: "opne", name: "a" }) });
const step = z.object({ kind: z.enum(["a", "b"]), size: z.literal(1), pair: z.tuple([z.int(), z.string()]) });
checkStateMachine({
  createReplica,
  machine: () => defineMachine({ command: z.array(step), apply() {} }),
  command: (random) => [{ kind: random.chance(0.5) ? "a" : "b", size: 1, pair: [1, ""] }],
});
checkStateMachine({ createReplica, machine: defineMachine({ command: z.unknown(), apply() {} }), command: () => 1 });

// Plain machines have the types that they were released with.
const plain = await createReplica({
  ...host,
  machine: {
    apply(command, state) {
      typeOf(command).is<Value>(true);
      typeOf(state).is<State>(true);
      return "done";
    },
  },
});
typeOf(plain).is<Replica<string>>(true);
typeOf(await createReplica<number>({ ...host, machine: { apply: () => 1 } })).is<Replica<number>>(true);
declare const options: Parameters<typeof createReplica>[0];
typeOf(options).is<ReplicaOptions>(true);
checkStateMachine({
  createReplica,
  machine: { apply: (_command: unknown, state: State) => state.delete(new Uint8Array()) },
  command: (random) => random.integer(0, 1),
  invariant: (state) => state.get(new Uint8Array()) === undefined,
});
