import { Followers } from "../calls/followers.js";
import { Launcher } from "../calls/launcher.js";
import { Estimates } from "../clocks/estimates.js";
import { Presence } from "../clocks/presence.js";
import { Pulse } from "../clocks/pulse.js";
import { Admission } from "../initiation/admission.js";
import { Echoer } from "../initiation/echoer.js";
import { LabelIds } from "../initiation/label-ids.js";
import { Instances } from "../instances/instances.js";
import { Merges } from "../instances/merges.js";
import type { Message } from "../messages.js";
import type { World } from "../world.js";
import type { Decision } from "./api.js";
import type { Config } from "./options.js";

/** The protocol's whole state, wired together: checked messages go in, and messages and decisions come out. */
export class Rules {
  readonly estimates: Estimates;
  readonly presence: Presence;
  readonly instances: Instances;
  readonly launcher: Launcher;
  readonly followers: Followers;
  readonly pulse: Pulse;
  private readonly ids = new LabelIds();
  private readonly echoer: Echoer;
  private readonly admission: Admission;
  private readonly merges: Merges;
  private readonly world: World;

  constructor(world: World, { application, gate, kinds }: Config, decided: (decision: Decision) => void) {
    this.world = world;
    this.estimates = new Estimates(world);
    this.presence = new Presence(world, () => this.instances.review(world.clock.now()));
    this.merges = new Merges(world.timeouts);
    this.followers = new Followers(world, this.merges, decided);
    this.instances = new Instances(world, {
      application,
      gate,
      kinds,
      merges: this.merges,
      progress: this.followers,
      presence: this.presence,
    });
    this.echoer = new Echoer(world, this.estimates, this.ids);
    this.admission = new Admission(world, this.instances);
    this.launcher = new Launcher(world, this.estimates, (call, label, now) =>
      this.followers.add(call, this.ids.of(label), label, now),
    );
    this.pulse = new Pulse(world, (now) => this.beat(now));
  }

  receive(from: number, message: Message): void {
    const now = this.world.clock.now();
    this.pulse.repair(now);
    this.presence.linkUp(from);
    if (message.type !== "beacon") this.presence.spoke(from, now);
    switch (message.type) {
      case "beacon":
        this.estimates.receive(from, message.row, now);
        this.presence.beacon(from, this.estimates.trusts(from, now), now);
        this.launcher.review(now);
        break;
      case "init":
        this.echoer.receive(from, message.label, now);
        break;
      case "echo":
        this.admission.echo(from, this.ids.of(message.label), message.label, now);
        break;
      default:
        if (this.instances.receive(from, message, now)) this.admission.drag(message.id, now);
    }
  }

  /** B1, then L4: every table drops what has expired, and every timer is set afresh. */
  private beat(now: number): void {
    this.estimates.sweep(now);
    this.world.broadcast({ type: "beacon", row: this.estimates.advance(now) });
    const { ids, presence, echoer, merges, admission, instances, followers, launcher } = this;
    // Each reads the clock anew: to an older reading, what the one before has just stored would lie in the future.
    for (const part of [ids, presence, echoer, merges, admission, instances, followers, launcher]) {
      part.sweep(this.world.clock.now());
    }
  }
}
