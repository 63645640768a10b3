import { encodeValue, quorumsOf } from "@nic/core";
import { nextConfiguration, verifyChain } from "@nic/replica";
import { Keys } from "../../../packages/replica/src/storage/keys.js";
import { ChangingCluster, memberOn } from "./changing-cluster.js";
import { callOnce, networkOf, outagesOf, startLiars } from "./chaos-setup.js";
import { D } from "./cluster.js";
import { faultsOf } from "./faults.js";
import { listMachine } from "./machine.js";

/** From the moment that all is mended: as for fixed members, and then a handover with its own lost run, and a state sync. */
const RECOVERY_MS = 150 * D;
const SPARE_HOSTS = 3;
const hostsOf = (members) => members.map(({ publicKey }) => publicKey);

/**
 * One seeded run like `chaos`, in which the configuration changes all the while. Faulty hosts are voters, learners and
 * retirees in turn, and each retiree loses its power as soon as it says that it may.
 */
export async function changingChaos(seed, founders, fastPath = false) {
  const hosts = Array.from({ length: Math.max(founders, 3) + SPARE_HOSTS }, (_, i) => `n${i}`);
  const hasLiars = Math.floor(seed / 3) % 2 === 1;
  const faulty = hasLiars ? [...(founders >= 4 ? [hosts[seed % founders]] : []), hosts.at(-1)] : [];
  const { weather, network } = networkOf(seed);
  const machine = {
    apply(command, state, { height, configuration }) {
      const isRight = checker.epochs[configuration?.epoch ?? 0] === checker.epochAt(height);
      checker.expect(isRight, "M8", `the machine is told of epoch ${configuration?.epoch} at height ${height}`);
      return listMachine.apply(command, state);
    },
  };
  const cluster = new ChangingCluster({
    seed,
    founders,
    hosts,
    faulty,
    replica: { fastPath, machine, maxVersion: 1000, ...(seed % 2 === 1 && { snapshotBytes: 2048 }) },
    ...network,
  });
  const { sim, correct, checker } = cluster;
  const { random } = sim;

  const { down, crash, some } = outagesOf(cluster);
  /** The retirees that were told to stop. Only a change that adds one again brings it back. */
  const stopped = new Set();
  let stops = 0;
  /** The one host whose disk is lost, until it has got over that. */
  let wiped;
  const revive = (name) => {
    if (stopped.has(name) || !down.delete(name)) return undefined;
    return cluster.launch(name, { prepare: wiped?.name === name && !wiped.isEmpty ? erase : undefined });
  };
  const erase = async ({ storage }) => {
    await storage.write([...storage.range(Keys.identity, Keys.afterAll)].map(([key]) => [key, undefined]));
    wiped.isEmpty = true;
  };
  const liars = await startLiars(cluster);
  forgeChanges(cluster);
  await sim.settle(Promise.all(correct.map(revive)));
  const first = cluster.configuration;
  await sim.run(15 * D);

  let loaded = true;
  const every = (ms, run) => {
    const again = () => {
      if (!loaded) return;
      run();
      sim.after(random.between(0, 2 * ms), again);
    };
    again();
  };
  every(Math.max(weather.delayMs * 4, D / 2), () => {
    const name = random.pick(random.chance(0.8) && cluster.voters.length > 0 ? cluster.voters : correct);
    callOnce(cluster, name, liars);
  });
  every(D / 2, () => {
    // A broken rule often stalls the cluster later, which would hide it.
    if (checker.violations.length > 0) throw new Error(checker.violations[0]);
    for (const name of correct.filter((host) => cluster.replicas[host] && cluster.membership(host).mayStop)) {
      if (added.has(name)) continue;
      crash([name]);
      stopped.add(name);
      stops++;
    }
  });
  /** The hosts that some change has tried to add since they were last voters. They keep running. */
  const added = new Set();
  every(6 * D, () => {
    const { configuration, voters } = cluster;
    if (voters.length === 0) return;
    for (const host of voters) added.delete(host);
    const change = someChange(cluster, configuration, hasLiars || founders < 4 ? 1 : 4);
    if (change === undefined) return;
    const host = change.add?.publicKey;
    if (correct.includes(host)) added.add(host);
    if (stopped.delete(host)) void revive(host);
    const next = nextConfiguration(configuration, change);
    const approvers = random.shuffle(hostsOf(next.voters)).slice(random.chance(0.15) ? 2 : 0);
    // Each operator goes to a replica of its own choice, in its own time.
    for (const approval of cluster.approvals(next, approvers)) {
      sim.after(random.between(0, 2 * D), () => {
        cluster.replicas[random.pick(voters)]?.membership.submit([approval]).catch(({ code }) => {
          checker.expect(["CHANGE_REFUSED", "UNAVAILABLE"].includes(code), "errors", `an approval failed with ${code}`);
        });
      });
    }
  });

  const faults = faultsOf(cluster, weather, { crash, revive, some });
  const loseDisk = () => {
    if (wiped && cluster.replicas[wiped.name]?.status().ready && wiped.isEmpty) wiped = undefined;
    const name = random.pick([...cluster.voters, cluster.configuration?.learner?.publicKey]);
    if (wiped || !name || checker.blocks.size < 3) return undefined;
    crash([name]);
    checker.forgot(name);
    wiped = { name, isEmpty: false };
    return () => revive(name);
  };
  // A lost disk counts among the f faulty members.
  const mayLoseDisks = !hasLiars && founders >= 4;
  if (mayLoseDisks) faults.push(loseDisk, loseDisk, loseDisk, loseDisk);
  faults.push(
    () => hideHandovers(cluster, some()),
    () => hideHandovers(cluster, [random.pick(correct)]),
  );
  for (let spell = random.integer(4, 7); spell > 0; spell--) {
    const mends = Array.from({ length: random.integer(1, 2) }, () => random.pick(faults)());
    await sim.run(random.between(2, 35) * D);
    for (const mend of mends) mend?.();
    await sim.run(random.pick([3, 20, 45]) * D);
  }

  loaded = false;
  await sim.run(2 * D);
  if (random.chance(0.4)) crash(correct);
  for (const name of correct) revive(name);
  await sim.run(Math.max(0, (weather.calmAt ?? 0) - sim.now));
  const isSettled = () => {
    const { voters = [], learner, leaving } = cluster.configuration ?? {};
    const hosts = hostsOf(voters).filter((host) => correct.includes(host));
    // A faulty learner need never say that it is ready.
    if (hosts.length === 0 || ((learner || leaving) && !faulty.includes(learner?.publicKey))) return false;
    if (cluster.voters.length < hosts.length || !hosts.every((host) => cluster.status(host).ready)) return false;
    return hosts.every((host) => cluster.membership(host).proposed.every(({ needed }) => needed > 0));
  };
  await settled();
  await cluster.write(random.pick(cluster.voters), undefined, RECOVERY_MS);
  await settled();

  // Whatever has happened, the cluster can still change, and its last retiree can go.
  const { learner } = cluster.configuration;
  await cluster.propose({ settings: "last", cancel: learner !== null }).catch((error) => {
    if (!/made for epoch/.test(error.message)) throw error;
  });
  await settled();
  const retiree = cluster.membership(cluster.voters[0]).retiree?.member.publicKey;
  if (cluster.replicas[retiree] && correct.includes(retiree) && retiree !== cluster.configuration.learner?.publicKey) {
    await cluster.retire(retiree, RECOVERY_MS);
  }
  await cluster.write(random.pick(cluster.voters), undefined, RECOVERY_MS);
  await settled();
  await cluster.verify();
  const [voter] = cluster.voters;
  const verified = verifyChain(first, cluster.replicas[voter].membership.chain(), cluster.keyringOf(voter));
  checker.expect(verified.epoch === cluster.epochOf(voter), "M6", "the chain does not lead to the current epoch");
  await cluster.verify();
  const promotions = checker.epochs.filter(
    ({ voters }, i) => i > 0 && `${hostsOf(voters)}` !== `${hostsOf(checker.epochs[i - 1].voters)}`,
  );
  return { blocks: checker.blocks.size, epochs: verified.epoch, promotions: promotions.length, stops };

  function settled() {
    return sim.runUntil(isSettled, RECOVERY_MS).catch((error) => {
      const running = hosts.filter((host) => cluster.replicas[host]);
      throw new Error(
        [error.message, ...checker.violations, ...running.map((host) => describe(cluster, host))].join("\n"),
      );
    });
  }
}

/** A change after which at most f voters are faulty, or nothing. */
function someChange({ sim, faulty }, { voters, learner, leaving, version, fastPath }, fewestVoters) {
  const { random } = sim;
  const others = [{ settings: sim.now }, { version: version + 1 }, { fastPath: !fastPath }];
  if (learner || leaving) return random.chance(0.12) ? random.pick([{ cancel: true }, ...others]) : undefined;
  if (random.chance(0.25)) return random.pick(others);

  const free = sim.members.filter((host) => !hostsOf(voters).includes(host));
  const [host, old] = [random.pick([...free, ...(free.length === 0 ? [undefined] : [])]), random.pick(voters)];
  const newcomer = host && memberOn(host, `${host}.${Math.round(sim.now)}`);
  const change = random.pick([
    { add: newcomer },
    { add: newcomer },
    { remove: old.name },
    { add: newcomer, remove: old.name },
    { add: host && memberOn(host, old.name), remove: old.name },
  ]);
  const next = [...voters.filter(({ name }) => name !== change.remove), ...(change.add ? [change.add] : [])];
  const liars = hostsOf(next).filter((each) => faulty.includes(each));
  return next.length >= fewestVoters && liars.length <= quorumsOf(next.length).f
    ? { ...change, force: true }
    : undefined;
}

/** `victims` see no commit of a handover and none of the chain, so they stay behind while the next epoch goes on. */
export function hideHandovers(cluster, victims) {
  const isHandover = ({ phase, block, certificate }) =>
    (phase === "commit" && block?.change) || certificate?.block?.change;
  const stops = [
    cluster.drop((message, { to }) => victims.includes(to) && isHandover(message)),
    ...["chain", "hello"].map((channel) => cluster.on(channel, (_, { to }) => victims.includes(to) && "drop")),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

/** The faulty hosts offer and show changes that were justified in an earlier epoch or never, and forge handovers. */
export function forgeChanges(cluster) {
  const { sim, faulty } = cluster;
  const { random } = sim;
  const seen = [];
  const forged = (host) => {
    const { configuration } = cluster.membership(host);
    const next = encodeValue({ ...configuration, epoch: configuration.epoch + 1, voters: [memberOn(host)] });
    return { next, signatures: configuration.voters.map(() => new Uint8Array(64)) };
  };
  const bait = (host) => (seen.length > 0 && random.chance(0.5) ? random.pick(seen) : forged(host));
  cluster.on("log", (message, { from, to }) => {
    if (message.type === "change" && !faulty.includes(from)) seen.push(message.change);
    if (faulty.includes(from) && cluster.replicas[from] && message.type === "holding" && random.chance(0.2)) {
      cluster.inject(from, to, { type: "change", change: bait(from) });
    }
  });
  cluster.on("node", (message, { from }) => {
    const isOffer = message.stage === "main" && message.round === 1 && message.body?.lock === null;
    if (!isOffer || !faulty.includes(from) || !cluster.replicas[from] || !random.chance(0.2)) return undefined;
    return { message: { ...message, body: { ...message.body, change: bait(from) } } };
  });
  cluster.on("chain", (message, { from }) => {
    if (!faulty.includes(from) || !random.chance(0.5)) return undefined;
    return { message: { ...message, after: message.after + 1, epoch: message.epoch + 1 } };
  });
}

function describe(cluster, host) {
  const { ready, height, certifiedHeight, attempt, voting, transfer, failure } = cluster.status(host);
  const { role, configuration, promotion, mayStop } = cluster.membership(host);
  const { epoch, voters, learner, leaving } = configuration;
  const members = { voters: hostsOf(voters), learner: learner?.publicKey, leaving, promotion };
  const progress = { ready, height, certifiedHeight, attempt, voting, transfer, failure: failure?.message, mayStop };
  return `${host}${cluster.faulty.includes(host) ? " (faulty)" : ""} ${JSON.stringify({ role, epoch, ...members, ...progress })}`;
}
