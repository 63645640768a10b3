import type { MembershipStatus } from "@nic/replica";
import type { Approval } from "@nic/replica/membership";
import { toJson } from "../../api/json.js";
import { parseProposed } from "../../api/members.js";
import { ClientError } from "../errors.js";
import { describeFailures, type Failure, failureOf } from "../failure.js";
import { withinTime } from "../waiting.js";
import { type MembersBackend, type MembersView, namedBy } from "./backend.js";
import type { ChainReader, ReaderContext } from "./chain-reader.js";

/** Once enough endpoints have answered, the others get this long. */
const STRAGGLER_MS = 1000;

/** The members as remote replicas show them. Every endpoint is asked, so that none can hold back an epoch or an approval. */
export class RemoteMembers implements MembersBackend {
  /** The endpoints that were voters in the last view. */
  private voters: readonly ChainReader[] = [];

  constructor(
    private readonly readers: readonly ChainReader[],
    private readonly context: ReaderContext,
  ) {}

  async view(signal?: AbortSignal): Promise<MembersView> {
    const { chain } = this.context;
    const newest = (all: ReadonlyMap<ChainReader, MembershipStatus>): [ChainReader, MembershipStatus][] => {
      const epoch = chain?.epoch ?? Math.max(...[...all.values()].map(({ configuration }) => configuration.epoch));
      return [...all].filter(([, { configuration }]) => configuration.epoch === epoch);
    };
    const { answers, failures } = await this.gather(
      this.readers,
      (reader, late) => reader.read(late),
      (all) => newest(all).length >= this.needed,
      signal,
    );
    const current = new Map(newest(answers));
    if (current.size === 0) {
      for (const [reader, { configuration }] of answers) {
        failures.set(reader, { kind: "declined", reason: `it is still in epoch ${configuration.epoch}` });
      }
      const isRefused = [...failures.values()].every(({ kind }) => kind === "refused");
      throw new ClientError(
        isRefused ? "refused" : "unavailable",
        `No replica could answer. ${describeFailures(failures)}`,
      );
    }
    this.voters = [...current].flatMap(([reader, { role }]) => (role === "voter" ? reader : []));
    // A caller may name fewer than f+1 endpoints, and one of those may be the member that is being replaced.
    const needed = Math.min(this.needed, Math.max(current.size, this.readers.length - 1));
    return { chain, statuses: [...current.values()], needed };
  }

  async submit(approvals: readonly Approval[], signal?: AbortSignal): Promise<readonly string[]> {
    const { voters } = this;
    if (voters.length === 0) {
      throw new ClientError("unavailable", "No endpoint that answers is a voter, and only voters take approvals.");
    }
    const body = Buffer.from(toJson({ approvals }));
    const needed = Math.min(this.needed, voters.length);
    const { answers, failures } = await this.gather(
      voters,
      async ({ link }, late) => {
        const reply = (await link.members?.approve(body, late)) ?? { sent: false, reason: "it takes no approvals" };
        return ("text" in reply && reply.status === 200 && parseProposed(reply.text)) || failureOf(reply);
      },
      (all) => all.size >= needed,
      signal,
    );
    const lists = [...answers.values()].map(({ approvedBy }) => approvedBy);
    if (answers.size >= needed) return namedBy(lists, needed);

    const kinds = [...failures.values()].map(({ kind }) => kind);
    const refusals = [...failures.values()].filter(({ kind }) => kind === "refused");
    if (answers.size > 0 || kinds.includes("unclear")) {
      const advice = "Too few voters have taken the approvals, but some may have. It is safe to approve again.";
      throw new ClientError("outcome-unknown", `${advice} ${describeFailures(failures)}`);
    }
    if (refusals.length === 0) {
      throw new ClientError("unavailable", `No voter could take the approvals. ${describeFailures(failures)}`);
    }
    const reasons = new Set(refusals.map(({ reason }) => reason));
    throw new ClientError("change-refused", reasons.size === 1 ? `${[...reasons][0]}.` : describeFailures(failures));
  }

  private get needed(): number {
    return this.context.chain?.voters.needed ?? 1;
  }

  /** Asks all at once, and waits for all, but only a little longer once the answers are enough. */
  private async gather<T extends object>(
    readers: readonly ChainReader[],
    ask: (reader: ChainReader, late: AbortSignal) => Promise<T | Failure>,
    isEnough: (answers: ReadonlyMap<ChainReader, T>) => boolean,
    signal: AbortSignal | undefined,
  ): Promise<{ answers: Map<ChainReader, T>; failures: Map<ChainReader, Failure> }> {
    const { clock, closed, timeoutMs } = this.context;
    const [answers, failures] = [new Map<ChainReader, T>(), new Map<ChainReader, Failure>()];
    const enough = new AbortController();
    let cancel: (() => void) | undefined;
    const askOne = async (reader: ChainReader, late: AbortSignal): Promise<void> => {
      const result = await ask(reader, late);
      if ("reason" in result) failures.set(reader, result as Failure);
      else answers.set(reader, result);
      if (isEnough(answers)) cancel ??= clock.schedule(STRAGGLER_MS, () => enough.abort());
    };
    if (!closed.aborted && !signal?.aborted) {
      await withinTime(clock, timeoutMs, [closed, signal, enough.signal], (late) =>
        Promise.all(readers.map((reader) => askOne(reader, late))),
      );
    }
    cancel?.();
    signal?.throwIfAborted();
    if (closed.aborted) throw new ClientError("closed", "The client was closed.");
    return { answers, failures };
  }
}
