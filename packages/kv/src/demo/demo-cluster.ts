import { type Quorums, quorumsOf } from "@nic/core";
import { UsageError } from "../api/errors.js";
import { FAST_PACE, type Fault } from "./browser/wire.js";
import { DemoReplica } from "./demo-replica.js";
import type { Home } from "./directory.js";
import { Child, type Tampering } from "./replica-process.js";

const HOUR_MS = 3_600_000;

const UNTAMPERED: Tampering = { unreachable: [], lying: false, wallOffsetMs: 0, pace: 1 };

/** The demo's replicas, and the means to harm them. */
export class DemoCluster {
  readonly seats: readonly DemoReplica[];
  readonly quorums: Quorums;
  /** Hears of a process that ended without the demo's doing. */
  onLoss: ((seat: DemoReplica, how: string) => void) | undefined;
  private readonly home: Home;
  private readonly controls: string;
  private stopped = false;

  /** Starts every replica, with HTTP on `port` and those after it. */
  constructor(home: Home, port: number, controls: string) {
    this.home = home;
    this.controls = controls;
    this.quorums = quorumsOf(home.cluster.members.length);
    this.seats = home.cluster.members.map(
      ({ name }, i) => new DemoReplica(new Child(home, name, port + i, { controls, tampering: UNTAMPERED })),
    );
    for (const seat of this.seats) this.mourn(seat);
  }

  /** The largest group of correct replicas that can reach each other. */
  get working(): DemoReplica[] {
    const side = (cut: boolean): DemoReplica[] =>
      this.seats.filter((seat) => seat.isCorrect && seat.faults.has("partition") === cut);
    return side(true).length > side(false).length ? side(true) : side(false);
  }

  /** Throws a `UsageError` if `fault` cannot be done to `seat`. */
  check(seat: DemoReplica, fault: Fault): void {
    this.checkOwn(seat);
    if (fault === "freeze" && process.platform === "win32") throw new UsageError("Windows cannot freeze a process.");
    if (seat.faults.has("kill")) throw new UsageError(`${seat.name} is dead. Restart it first.`);
  }

  checkOwn({ isForeign, name }: DemoReplica): void {
    if (isForeign) throw new UsageError(`${name} was started outside the demo. Stop it there first.`);
  }

  async inflict(seat: DemoReplica, fault: Fault): Promise<void> {
    seat.faults.add(fault);
    if (fault === "kill") {
      seat.faults.delete("freeze");
      seat.loseTouch();
      await seat.child.kill();
      seat.loseTouch();
    } else if (fault === "freeze") {
      seat.child.freeze();
      seat.loseTouch();
    } else this.tamper();
  }

  lift(seat: DemoReplica, fault: Fault): void {
    if (this.stopped || !seat.faults.delete(fault)) return;
    if (fault === "kill") {
      const setup = { controls: this.controls, tampering: this.tamperingOf(seat) };
      seat.child = new Child(this.home, seat.name, seat.child.options.http.port, setup);
      this.mourn(seat);
    } else if (fault === "freeze") seat.child.thaw();
    else this.tamper();
  }

  /** Resolves when every process is gone. None is started afterwards. */
  async stop(): Promise<void> {
    this.stopped = true;
    for (const seat of this.seats) seat.loseTouch();
    await Promise.all(this.seats.map(({ child }) => child.stop()));
  }

  private mourn(seat: DemoReplica): void {
    void seat.child.ended.then((how) => {
      if (this.stopped || seat.faults.has("kill")) return;
      seat.faults.add("kill");
      seat.faults.delete("freeze");
      seat.loseTouch();
      this.onLoss?.(seat, how);
    });
  }

  /** A partition changes everyone's links, so all are told. */
  private tamper(): void {
    for (const seat of this.seats) seat.child.tamper(this.tamperingOf(seat));
  }

  private tamperingOf({ faults }: DemoReplica): Tampering {
    const across = this.seats.filter((other) => other.faults.has("partition") !== faults.has("partition"));
    return {
      unreachable: across.map(({ name }) => name),
      lying: faults.has("lie"),
      wallOffsetMs: faults.has("jump") ? HOUR_MS : 0,
      pace: faults.has("fast") ? FAST_PACE : 1,
    };
  }
}
