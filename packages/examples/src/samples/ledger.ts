// A typed ledger on the replicated log. Start it once for each member, with the files that `nic-kv init` writes.
import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { createReplica, defineMachine, type MachineState, Refusal, ReplicaError, type ReplicaOf } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { openMesh } from "@nic/transport-ws/files";
import * as z from "zod";

const USAGE = "Usage: ledger.js CLUSTER_FILE KEY_FILE DATA_DIRECTORY";
const HELP = "Type deposit ACCOUNT AMOUNT [ID], transfer FROM TO AMOUNT [ID], or balances.";
const TRIES = 20;

interface Account {
  readonly balance: number;
  readonly entries: number;
}

const name = z.string().regex(/^\w{1,64}$/, "must be 1 to 64 letters or digits");
const amount = z.int().positive();
const command = z.discriminatedUnion("op", [
  z.object({ op: z.literal("deposit"), to: name, amount }),
  z.object({ op: z.literal("transfer"), from: name, to: name, amount }),
]);

function add(state: MachineState<Account>, owner: string, change: number): Account {
  const { balance, entries } = state.get(`accounts/${owner}`) ?? { balance: 0, entries: 0 };
  const account = { balance: balance + change, entries: entries + 1 };
  if (account.balance < 0) throw new Refusal(`${owner} has too little.`);
  if (!Number.isSafeInteger(account.balance)) throw new Refusal(`${owner} would have too much.`);
  state.put(`accounts/${owner}`, account);
  return account;
}

// Any member may submit any command that fits the schema. A real ledger would check a customer's signature here.
const machine = defineMachine({
  command,
  apply(command, state: MachineState<Account>) {
    if (command.op === "transfer") add(state, command.from, -command.amount);
    // If this is refused, the debit above is undone.
    return add(state, command.to, command.amount);
  },
});

type Ledger = ReplicaOf<typeof machine>;

/** With the id, it is safe to try again even when the outcome is unknown. */
async function book(ledger: Ledger, entry: z.input<typeof command>, id: string = randomUUID()): Promise<string> {
  for (let tries = 1; ; tries++) {
    try {
      const { balance } = await ledger.submit(entry, { id });
      return `${entry.to} has ${balance}.`;
    } catch (error) {
      if (!(error instanceof ReplicaError && ["OUTCOME_UNKNOWN", "UNAVAILABLE"].includes(error.code))) throw error;
      if (tries === TRIES) return `No answer. To try again, at any member, end the line with the id ${id}.`;
      await sleep(500);
    }
  }
}

async function answer(ledger: Ledger, line: string): Promise<string> {
  const [op, ...words] = line.trim().split(/\s+/);
  if (op === "deposit") {
    const [to = "", amount, id] = words;
    return book(ledger, { op, to, amount: Number(amount) }, id);
  }
  if (op === "transfer") {
    const [from = "", to = "", amount, id] = words;
    return book(ledger, { op, from, to, amount: Number(amount) }, id);
  }
  if (op !== "balances") return HELP;
  const accounts = await ledger.read((state) => [...state.range("accounts/")]);
  return accounts.map(([key, { balance }]) => `${key.slice("accounts/".length)} ${balance}`).join(", ") || "None.";
}

async function serve(cluster: string, key: string, data: string): Promise<void> {
  const mesh = await openMesh({ cluster, key });
  try {
    await using ledger = await createReplica({ transport: mesh, storage: await openLmdbStorage(data), machine });
    await ledger.ready();
    console.log(`Ready. ${HELP}`);
    for await (const line of createInterface({ input: process.stdin })) {
      console.log(await answer(ledger, line).catch((error: ReplicaError) => `${error.code}: ${error.message}`));
    }
  } finally {
    await mesh.close();
  }
}

const [cluster, key, data, ...more] = process.argv.slice(2);
try {
  if (cluster === undefined || key === undefined || data === undefined || more.length > 0) throw new Error(USAGE);
  await serve(cluster, key, data);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
