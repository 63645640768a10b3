import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import { type Call, digestOfCall } from "../api/calls.js";
import { toJson } from "../api/json.js";
import type { Answer } from "../api/outcomes.js";
import { describeFailures, type Endpoint, type Failure, type SignedAnswer, type Trust } from "./endpoint.js";
import { ClientError } from "./errors.js";
import type { Ranking } from "./ranking.js";

/** How long the replicas that were asked get, before more are. It doubles each time. */
const PATIENCE_MS = { first: 400, most: 1600 } as const;
/** After the first answer, the others that were asked get as long again as that took, and at least this. */
const STRAGGLER_MS = 25;

/** The replicas of a client. */
export interface Replicas {
  readonly clock: Clock;
  readonly trust: Trust;
  readonly ranking: Ranking;
  readonly closed: AbortSignal;
  /** How long past its deadline a call may wait for replicas that are still working on it. */
  readonly overtimeMs: number;
}

/** What one endpoint has been asked, and has said. */
interface EndpointState {
  readonly endpoint: Endpoint;
  readonly open: Set<"lead" | "witness">;
  testimony?: SignedAnswer;
  failure?: Failure;
  /** Whether the call itself has failed there, and not just a wait to witness it. */
  hasRefused?: boolean;
}

/**
 * Gets f+1 members to sign the same answer to `call`. A call for the log goes to one replica, the lead, and f others
 * are asked only to witness it. Whenever that stalls, all are asked to witness, and one more gets the call itself.
 * It resolves with `undefined` if the answers to a read differ, as they may while the store changes.
 */
export function askQuorum(panel: Replicas, call: Call, deadline: number): Promise<Answer | undefined> {
  return new Promise((resolve, reject) => new QuorumRequest(panel, call, deadline, resolve, reject).start());
}

class QuorumRequest {
  private readonly seats: readonly EndpointState[];
  private readonly digest: string;
  private readonly bodies: Readonly<Record<"lead" | "witness", Uint8Array>>;
  private readonly over = new AbortController();
  private readonly startedAt: number;
  private lead: EndpointState | undefined;
  /** When each lead was first asked. */
  private readonly leads = new Map<Endpoint, number>();
  /** The seats that have testified, the earliest first. */
  private readonly testified = new Set<EndpointState>();
  /** How many copies of a write may have got into the log. */
  private doubts = 0;
  private cancelTimer = (): void => {};
  private cancelStragglerTimer = (): void => {};
  private readonly onClose = (): void => this.giveUp("closed", "The client was closed.");

  constructor(
    private readonly panel: Replicas,
    private readonly call: Call,
    private readonly deadline: number,
    private readonly resolve: (answer: Answer | undefined) => void,
    private readonly reject: (error: ClientError) => void,
  ) {
    this.seats = panel.ranking.endpoints.map((endpoint) => ({ endpoint, open: new Set() }));
    this.startedAt = panel.clock.now();
    setMaxListeners(0, this.over.signal);
    this.digest = digestOfCall(call);
    const lead = Buffer.from(toJson(call));
    this.bodies = {
      lead,
      witness: call.op === "read" ? lead : Buffer.from(toJson({ op: "witness", digest: this.digest })),
    };
  }

  start(): void {
    if (this.panel.closed.aborted) {
      this.onClose();
      return;
    }
    this.panel.closed.addEventListener("abort", this.onClose);
    this.askAmong(this.seats.slice(0, this.panel.trust.needed));
    this.wait(PATIENCE_MS.first);
  }

  private wait(patienceMs: number): void {
    const { clock, trust } = this.panel;
    this.cancelTimer = clock.schedule(Math.max(0, Math.min(patienceMs, this.endsAt - clock.now())), () => {
      if (clock.now() >= this.endsAt) this.giveUp("unavailable");
      else if (this.call.op === "read" && this.heard() >= trust.needed) this.finish(undefined);
      else {
        this.askAmong(this.seats);
        this.wait(Math.min(2 * patienceMs, PATIENCE_MS.most));
      }
    });
  }

  private askAmong(seats: readonly EndpointState[]): void {
    const silent = seats.filter((seat) => !seat.testimony);
    if (this.call.op !== "read") {
      const turn = this.lead ? this.seats.indexOf(this.lead) + 1 : 0;
      const inTurn = [...this.seats.slice(turn), ...this.seats.slice(0, turn)];
      const lead = inTurn.find((seat) => silent.includes(seat) && !seat.open.has("lead"));
      if (lead) {
        this.lead = lead;
        if (!this.leads.has(lead.endpoint)) this.leads.set(lead.endpoint, this.panel.clock.now());
        void this.ask(lead, "lead");
      }
    }
    for (const seat of silent) if (seat.open.size === 0) void this.ask(seat, "witness");
  }

  private async ask(seat: EndpointState, role: "lead" | "witness"): Promise<void> {
    seat.open.add(role);
    if (role === "lead") this.doubts++;
    const result = await seat.endpoint.ask(this.bodies[role], this.digest, this.over.signal);
    if (this.over.signal.aborted) return;
    seat.open.delete(role);
    if ("answer" in result) this.hear(seat, result);
    else this.miss(seat, role, result);
  }

  private hear(seat: EndpointState, testimony: SignedAnswer): void {
    const { needed, quorum } = this.panel.trust;
    seat.testimony = testimony;
    if (this.testified.size === 0) this.awaitStragglers();
    this.testified.add(seat);
    const agreeing = [...this.testified].filter((other) => other.testimony?.digest === testimony.digest);
    if (this.heard(agreeing) >= needed) {
      // Of two endpoints that speak for one member, the earlier is kept.
      const served = new Map(agreeing.toReversed().map((each) => [each.testimony?.member, each.endpoint]));
      this.panel.ranking.note(new Set(served.values()), this.leads);
      this.finish(testimony.answer);
    } else if (this.call.op !== "write" && this.heard() >= quorum) this.finish(undefined);
    else if (this.heard() >= needed) this.askAmong(this.untried());
  }

  /** Without this, a liar that answers just before the patience runs out would set the pace of every call. */
  private awaitStragglers(): void {
    const { clock } = this.panel;
    this.cancelStragglerTimer = clock.schedule(Math.max(STRAGGLER_MS, clock.now() - this.startedAt), () => {
      for (const seat of this.untried()) void this.ask(seat, "witness");
    });
  }

  private miss(seat: EndpointState, role: "lead" | "witness", failure: Failure): void {
    const { needed, cluster } = this.panel.trust;
    // A replica's word that it did nothing counts only for a client that takes any replica's word.
    if (role === "lead" && (failure.kind === "unreached" || (!cluster && failure.kind !== "unclear"))) this.doubts--;
    seat.failure = failure;
    seat.hasRefused ||= role === "lead" || this.call.op === "read";

    const count = (...kinds: Failure["kind"][]): number =>
      this.seats.filter((each) => !each.testimony && each.failure && kinds.includes(each.failure.kind)).length;
    const hopeless = this.seats.length - count("refused", "unreached") < needed && !this.inDoubt;
    if (count("refused") >= needed) this.giveUp("refused");
    else if (hopeless) this.giveUp("unavailable");
    // Those that have failed are asked again only by the timer, which keeps this from spinning.
    else if (role === "lead") this.askAmong(this.seats.filter((each) => !each.failure));
    else for (const other of this.untried()) void this.ask(other, "witness");
  }

  /** Of f+1 replicas that hold the call and have not refused it, one is correct, and refuses it once it gets nowhere. */
  private get endsAt(): number {
    const isWorking = ({ open, hasRefused }: EndpointState): boolean => open.size > 0 && !hasRefused;
    const { trust, overtimeMs } = this.panel;
    return this.deadline + (this.seats.filter(isWorking).length >= trust.needed ? overtimeMs : 0);
  }

  private get inDoubt(): boolean {
    return this.call.op === "write" && this.doubts > 0;
  }

  private untried(): EndpointState[] {
    return this.seats.filter(({ open, testimony, failure }) => open.size === 0 && !testimony && !failure);
  }

  /** Members count, not endpoints: a liar can pass on what another has signed. */
  private heard(seats: readonly EndpointState[] = this.seats): number {
    return new Set(seats.flatMap(({ testimony }) => testimony?.member ?? [])).size;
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
    for (const { endpoint, open, testimony, failure } of this.seats) {
      const reason = testimony ? "too few others signed the same answer" : "no answer in time";
      if (failure && !testimony) failures.set(endpoint, failure);
      else if (testimony || open.size > 0) failures.set(endpoint, { kind: "unclear", reason });
    }
    const refusals = [...failures].filter(([, { kind }]) => kind === "refused");
    return describeFailures(refusals.length >= this.panel.trust.needed ? new Map(refusals) : failures);
  }

  private end(): void {
    this.cancelTimer();
    this.cancelStragglerTimer();
    this.panel.closed.removeEventListener("abort", this.onClose);
    this.over.abort("answered");
  }
}
