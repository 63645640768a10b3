import { equalValues, quorumsOf } from "@nic/core";
import { nextConfiguration } from "@nic/replica";
import { settingsOf } from "../../../packages/kv/src/api/members.js";
import { memberOn } from "../replica/changing-cluster.js";
import { D } from "../replica/cluster.js";
import { hostsOf, STAFF } from "./changing-stores.js";
import { clientCalled } from "./signatures.js";

const isPending = ({ learner, leaving }) => learner !== null || leaving !== null;

/** The people who change a cluster's members, and who switch each retiree off as soon as it says that they may. */
export class Operators {
  active = true;
  /** The hosts that some change has tried to add since they were last voters. They keep running. */
  #added = new Set();
  /** The change that is to make every earlier approval void. */
  #last;

  constructor(cluster, note) {
    Object.assign(this, { cluster, note, sim: cluster.sim, random: cluster.sim.random.fork() });
  }

  start() {
    this.#every(D, () => this.#stopRetirees());
    this.#every(4 * D, () => this.active && this.#propose());
  }

  /**
   * Brings the changes to an end, one step for each call, and returns whether they have ended. A promotion that can
   * happen is waited for. `alive` are the correct hosts that have not been lost for good.
   */
  finish(alive) {
    const { cluster } = this;
    const { configuration, voters } = cluster;
    if (voters.length === 0) return false;
    if (this.#last && equalValues(this.#last, configuration)) return true;
    const { learner } = configuration;
    const cancel = learner !== null && !alive.includes(learner.publicKey);
    if (isPending(configuration) && !cancel) return false;
    this.#last = nextConfiguration(configuration, { cancel });
    this.#submit(this.random.pick(voters), cluster.approvals(this.#last));
    return false;
  }

  /** Counts the changes that came into force. The last one does not count, unless it cancels something. */
  count() {
    const { cluster } = this;
    const { configurations, faulty } = cluster;
    const hasRetired = new Set();
    cluster.count("seeds that change members");
    for (const [epoch, next] of configurations.entries()) {
      const last = configurations[epoch - 1];
      if (!next || !last) continue;
      const without = (some, others) => some.find(({ publicKey }) => !hostsOf(others).includes(publicKey));
      const [came, went] = [without(next.voters, last.voters), without(last.voters, next.voters)];
      const happened = {
        "voters added": came && !went,
        "voters removed": went && !came,
        "voters replaced": came && went && came.name !== went.name,
        "keys rotated": came && came.name === went?.name,
        "retirees added again": hasRetired.has(came?.publicKey),
        "changes cancelled": isPending(last) && !isPending(next) && !came && !went,
        "client keys revoked": without(last.settings.clients, next.settings.clients),
        "changes of fastPath": last.fastPath !== next.fastPath,
        "faulty learners": !last.learner && faulty.includes(next.learner?.publicKey),
        "faulty learners promoted": faulty.includes(came?.publicKey),
        "liars replaced by liars": faulty.includes(came?.publicKey) && faulty.includes(went?.publicKey),
        "faulty retirees": faulty.includes(went?.publicKey),
      };
      for (const [what, has] of Object.entries(happened)) if (has) cluster.count(`members: ${what}`);
      if (went) hasRetired.add(went.publicKey);
    }
  }

  #every(ms, run) {
    run();
    this.sim.after(this.random.between(0, 2 * ms), () => this.#every(ms, run));
  }

  #stopRetirees() {
    const { cluster } = this;
    for (const host of cluster.correct) {
      if (!cluster.stores[host] || this.#added.has(host) || !cluster.membership(host).mayStop) continue;
      this.note(`the retiree ${host} is switched off`);
      cluster.stopped.add(host);
      cluster.crash(host);
      cluster.count("members: retirees switched off");
    }
  }

  /** Each operator goes to a replica of its own choice, in its own time. So changes may gather approvals side by side. */
  #propose() {
    const { cluster, random, sim } = this;
    const { configuration, voters } = cluster;
    const change = voters.length > 0 && this.#someChange(configuration);
    if (!change) return;
    for (const host of voters) this.#added.delete(host);
    const host = change.add?.publicKey;
    if (cluster.correct.includes(host)) this.#added.add(host);
    this.note(
      `a change in epoch ${configuration.epoch}: ${JSON.stringify({ ...change, settings: change.settings && "new" })}`,
    );
    if (cluster.stopped.delete(host)) cluster.revive(host);
    const next = nextConfiguration(configuration, change);
    const approvers = random.shuffle(hostsOf(next.voters)).slice(random.chance(0.1) ? 2 : 0);
    for (const approval of cluster.approvals(next, approvers)) {
      sim.after(random.between(0, D), () => this.#submit(random.pick(voters), [approval]));
    }
  }

  #submit(host, approvals) {
    const { replicas, checker } = this.cluster;
    replicas[host]?.membership.submit(approvals).catch(({ code }) => {
      checker.expect(["CHANGE_REFUSED", "UNAVAILABLE"].includes(code), "errors", `an approval failed with ${code}`);
    });
  }

  #someChange(configuration) {
    const { random, sim } = this;
    const { fastPath, settings } = configuration;
    const others = [{ fastPath: !fastPath }];
    if (settings.clients.length > 0) {
      const swap = { settings: settingsOf([STAFF, clientCalled(`guest ${sim.now}`)]) };
      others.push(swap, swap, swap);
    }
    if (isPending(configuration)) return random.chance(0.15) && random.pick([{ cancel: true }, ...others]);
    return random.chance(0.2) ? random.pick(others) : this.#changeOfVoters(configuration);
  }

  /** One after which f is no lower, and at most f voters are faulty. */
  #changeOfVoters({ voters }) {
    const { random, sim } = this;
    const { faulty, founders, liarsTakeTurns } = this.cluster;
    const { f } = quorumsOf(founders.length);
    const changes = [];
    for (const old of voters) {
      changes.push(...Array(6).fill({ remove: old.name }));
      for (const host of sim.members.filter((each) => !hostsOf(voters).includes(each))) {
        const add = memberOn(host, `${host}.${Math.round(sim.now)}`);
        const swaps = [add, memberOn(host, old.name)].map((member) => ({ add: member, remove: old.name }));
        // Two liars that are never voters together must not add up.
        const areLiars = faulty.includes(old.publicKey) && faulty.includes(host);
        if (areLiars && liarsTakeTurns) return swaps[0];
        const weight = areLiars ? 8 : 1;
        changes.push({ add }, ...Array(weight).fill(swaps).flat());
      }
    }
    const allowed = changes.filter(({ add, remove }) => {
      const next = hostsOf([...voters.filter(({ name }) => name !== remove), ...(add ? [add] : [])]);
      return quorumsOf(next.length).f === f && next.filter((host) => faulty.includes(host)).length <= f;
    });
    return allowed.length > 0 && random.pick(allowed);
  }
}
