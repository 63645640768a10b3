import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import { type Call, digestOfCall } from "../api/calls.js";
import { toJson } from "../api/json.js";
import type { Answer } from "../api/outcomes.js";
import type { Endpoint, SignedAnswer, Trust } from "./endpoint.js";
import { ClientError } from "./errors.js";
import { describeFailures, type Failure } from "./failure.js";
import type { EpochCheck } from "./members/epoch-check.js";
import type { Ranking } from "./ranking.js";

/** How long the replicas that were asked get, before more are. It doubles each time. */
const RETRY_MS = { first: 400, most: 1600 } as const;
/** After the first answer, the others that were asked get as long again as that took, and at least this. */
const STRAGGLER_MS = 25;

/** The replicas of a client. */
export interface Replicas {
  readonly clock: Clock;
  readonly trust: Trust;
  readonly ranking: Ranking;
  readonly epochCheck: EpochCheck;
  readonly closed: AbortSignal;
  /** How long past its deadline a call may wait for replicas that are still working on it. */
  readonly overtimeMs: number;
}

/** What one endpoint has been asked, and has said. */
interface EndpointState {
  readonly endpoint: Endpoint;
  readonly open: Set<"lead" | "witness">;
  signed?: SignedAnswer | undefined;
  failure?: Failure | undefined;
  /** Whether the call itself has failed there, and not just a wait to witness it. */
  hasRefused?: boolean;
}

/**
 * Gets f+1 members to sign the same answer to `call`. A call for the log goes to one replica, the lead, and f others
 * are asked only to witness it. Whenever that stalls, all are asked to witness, and one more gets the call itself.
 * Only answers of one epoch count: when the client learns of a later one, it asks again.
 * It resolves with `undefined` if the answers to a read differ, as they may while the store changes.
 */
export function askQuorum(replicas: Replicas, call: Call, deadline: number): Promise<Answer | undefined> {
  return new Promise((resolve, reject) => new QuorumRequest(replicas, call, deadline, resolve, reject).start());
}

class QuorumRequest {
  private readonly states: readonly EndpointState[];
  private readonly digest: string;
  private readonly bodies: Readonly<Record<"lead" | "witness", Uint8Array>>;
  private readonly over = new AbortController();
  private readonly startedAt: number;
  private lead: EndpointState | undefined;
  /** When each lead was first asked. */
  private readonly leads = new Map<Endpoint, number>();
  /** The endpoints that have answered, the earliest first. */
  private readonly answered = new Set<EndpointState>();
  /** How many copies of a write may have got into the log. */
  private copiesInDoubt = 0;
  /** The epoch of the answers and failures in `states`. */
  private epoch: number;
  /** How the call fails, unless the check for a later epoch, which is running, finds one. */
  private verdict: "unavailable" | "refused" | undefined;
  private cancelTimer = (): void => {};
  private cancelStragglerTimer = (): void => {};
  private readonly onClose = (): void => this.giveUp("closed", "The client was closed.");

  constructor(
    private readonly replicas: Replicas,
    private readonly call: Call,
    private readonly deadline: number,
    private readonly resolve: (answer: Answer | undefined) => void,
    private readonly reject: (error: ClientError) => void,
  ) {
    this.states = replicas.ranking.endpoints.map((endpoint) => ({ endpoint, open: new Set() }));
    this.epoch = replicas.trust.epoch;
    this.startedAt = replicas.clock.now();
    setMaxListeners(0, this.over.signal);
    this.digest = digestOfCall(call);
    const lead = Buffer.from(toJson(call));
    this.bodies = {
      lead,
      witness: call.op === "read" ? lead : Buffer.from(toJson({ op: "witness", digest: this.digest })),
    };
  }

  start(): void {
    if (this.replicas.closed.aborted) {
      this.onClose();
      return;
    }
    this.replicas.closed.addEventListener("abort", this.onClose);
    this.askAmong(this.states.slice(0, this.replicas.trust.needed));
    this.wait(RETRY_MS.first);
  }

  private wait(retryMs: number): void {
    const { clock, trust } = this.replicas;
    this.cancelTimer = clock.schedule(Math.max(0, Math.min(retryMs, this.endsAt - clock.now())), () => {
      this.enterEpoch();
      if (clock.now() >= this.endsAt) this.giveUp(this.verdict ?? "unavailable");
      else if (this.call.op === "read" && this.countSigners() >= trust.needed) this.finish(undefined);
      else {
        this.askAmong(this.states);
        this.wait(Math.min(2 * retryMs, RETRY_MS.most));
      }
    });
  }

  private askAmong(states: readonly EndpointState[]): void {
    if (this.verdict) return;
    const silent = states.filter((state) => !state.signed);
    if (this.call.op !== "read") {
      const turn = this.lead ? this.states.indexOf(this.lead) + 1 : 0;
      const inTurn = [...this.states.slice(turn), ...this.states.slice(0, turn)];
      const lead = inTurn.find((state) => silent.includes(state) && !state.open.has("lead"));
      if (lead) {
        this.lead = lead;
        if (!this.leads.has(lead.endpoint)) this.leads.set(lead.endpoint, this.replicas.clock.now());
        void this.ask(lead, "lead");
      }
    }
    for (const state of silent) if (state.open.size === 0) void this.ask(state, "witness");
  }

  private async ask(state: EndpointState, role: "lead" | "witness"): Promise<void> {
    state.open.add(role);
    if (role === "lead") this.copiesInDoubt++;
    const { trust } = this.replicas;
    const askedIn = trust.epoch;
    const result = await state.endpoint.ask(this.bodies[role], this.digest, this.over.signal);
    if (this.over.signal.aborted) return;
    state.open.delete(role);
    // A replica's word that it did nothing counts only for a client that takes any replica's word.
    const didNothing =
      "kind" in result && (result.kind === "unreached" || (!trust.cluster && result.kind !== "unclear"));
    if (role === "lead" && didNothing) this.copiesInDoubt--;

    const isNewEpoch = this.enterEpoch();
    if ("answer" in result && result.epoch === this.epoch) this.onAnswer(state, result);
    else if ("kind" in result && askedIn === this.epoch) this.onFailure(state, role, result);
    // It may have answered just before the handover.
    else if (!state.signed && !state.open.has(role)) void this.ask(state, role);
    if (isNewEpoch && !this.over.signal.aborted) this.askWitnesses();
  }

  /** Forgets what was said in an epoch that has ended since. Returns whether one has. */
  private enterEpoch(): boolean {
    const { epoch } = this.replicas.trust;
    if (epoch === this.epoch) return false;
    this.epoch = epoch;
    this.verdict = undefined;
    this.answered.clear();
    this.cancelStragglerTimer();
    for (const state of this.states) Object.assign(state, { signed: undefined, failure: undefined, hasRefused: false });
    return true;
  }

  private askWitnesses(): void {
    if (this.verdict) return;
    for (const state of this.untried()) void this.ask(state, "witness");
  }

  private onAnswer(state: EndpointState, signed: SignedAnswer): void {
    const { needed, quorum } = this.replicas.trust;
    state.signed = signed;
    if (this.answered.size === 0) this.awaitStragglers();
    this.answered.add(state);
    const agreeing = [...this.answered].filter((other) => other.signed?.digest === signed.digest);
    if (this.countSigners(agreeing) >= needed) {
      // Of two endpoints that speak for one member, the earlier is kept.
      const served = new Map(agreeing.toReversed().map((each) => [each.signed?.member, each.endpoint]));
      this.replicas.ranking.note(new Set(served.values()), this.leads);
      this.finish(signed.answer);
    } else if (this.call.op !== "write" && this.countSigners() >= quorum) this.finish(undefined);
    else if (this.countSigners() >= needed) this.askAmong(this.untried());
  }

  /** Without this, a liar that answers just before the retry timer fires would set the pace of every call. */
  private awaitStragglers(): void {
    const { clock } = this.replicas;
    const waitMs = Math.max(STRAGGLER_MS, clock.now() - this.startedAt);
    this.cancelStragglerTimer = clock.schedule(waitMs, () => this.askWitnesses());
  }

  private onFailure(state: EndpointState, role: "lead" | "witness", failure: Failure): void {
    const { needed } = this.replicas.trust;
    state.failure = failure;
    state.hasRefused ||= role === "lead" || this.call.op === "read";

    const count = (...kinds: Failure["kind"][]): number =>
      this.states.filter((each) => !each.signed && each.failure && kinds.includes(each.failure.kind)).length;
    const hopeless = this.states.length - count("refused", "unreached") < needed && !this.inDoubt;
    if (count("refused") >= needed) this.giveUpInThisEpoch("refused");
    else if (hopeless) this.giveUpInThisEpoch("unavailable");
    // Those that have failed are asked again only by the timer, which keeps this from spinning.
    else if (role === "lead") this.askAmong(this.states.filter((each) => !each.failure));
    else this.askWitnesses();
  }

  private giveUpInThisEpoch(code: "unavailable" | "refused"): void {
    if (this.verdict) return;
    const check = this.replicas.epochCheck.run();
    if (!check) {
      this.giveUp(code);
      return;
    }
    const { epoch } = this;
    this.verdict = code;
    void check.then(() => {
      if (this.over.signal.aborted) return;
      this.enterEpoch();
      if (this.epoch === epoch) this.giveUp(code);
      else this.askAmong(this.states);
    });
  }

  /** Of f+1 replicas that hold the call and have not refused it, one is correct, and refuses it once it gets nowhere. */
  private get endsAt(): number {
    const isWorking = ({ open, hasRefused }: EndpointState): boolean => open.size > 0 && !hasRefused;
    const { trust, overtimeMs } = this.replicas;
    return this.deadline + (this.states.filter(isWorking).length >= trust.needed ? overtimeMs : 0);
  }

  private get inDoubt(): boolean {
    return this.call.op === "write" && this.copiesInDoubt > 0;
  }

  private untried(): EndpointState[] {
    return this.states.filter(({ open, signed, failure }) => open.size === 0 && !signed && !failure);
  }

  /** Members count, not endpoints: a liar can pass on what another has signed. */
  private countSigners(states: readonly EndpointState[] = this.states): number {
    return new Set(states.flatMap(({ signed }) => signed?.member ?? [])).size;
  }

  private finish(answer: Answer | undefined): void {
    this.end();
    this.resolve(answer);
  }

  private giveUp(code: "unavailable" | "refused" | "closed", reason = this.reasons()): void {
    this.end();
    if (this.inDoubt) {
      const advice = "The outcome is unknown: the write may have been applied, or may yet be.";
      this.reject(new ClientError("outcome-unknown", `${advice} ${reason}`));
    } else this.reject(new ClientError(code, reason));
  }

  private reasons(): string {
    const failures = new Map<Endpoint, Failure>();
    for (const { endpoint, open, signed, failure } of this.states) {
      const reason = signed ? "too few others signed the same answer" : "no answer in time";
      if (failure && !signed) failures.set(endpoint, failure);
      else if (signed || open.size > 0) failures.set(endpoint, { kind: "unclear", reason });
    }
    const refusals = [...failures].filter(([, { kind }]) => kind === "refused");
    return describeFailures(refusals.length >= this.replicas.trust.needed ? new Map(refusals) : failures);
  }

  private end(): void {
    this.cancelTimer();
    this.cancelStragglerTimer();
    this.replicas.closed.removeEventListener("abort", this.onClose);
    this.over.abort("answered");
  }
}
