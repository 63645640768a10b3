import { D } from "./cluster.js";
import { hideReports } from "./fast-cluster.js";

const showsLock = ({ stage, round, body }) => stage === "main" && round === 1 && Boolean(body?.lock);

/** Each starts a fault, and may return a function that ends it. */
export function faultsOf(cluster, weather, { crash, revive, some }) {
  const { sim, correct } = cluster;
  const { random } = sim;
  const lasting = (ms) => {
    weather.calmAt = Math.max(weather.calmAt ?? 0, sim.now + ms);
  };
  const reboot = (names) => {
    crash(names);
    return () => names.forEach(revive);
  };
  const starve = (matches) => {
    const victims = some();
    const late = random.chance(0.4);
    const stop = cluster.on("log", (message, { to }) => {
      if (!victims.includes(to) || !matches(message)) return undefined;
      return late ? { delayMs: random.between(5, 30) * D } : "drop";
    });
    return stop;
  };
  return [
    () => reboot(some()),
    () => reboot([random.pick(correct)]),
    () => {
      // A power cut just as a vote leaves.
      const victims = some();
      const stop = cluster.on("log", ({ type }) => {
        if (type !== "vote" || !random.chance(0.1)) return;
        stop();
        sim.after(random.between(0, 2), () => reboot(victims)());
      });
      return stop;
    },
    () => {
      sim.partition(random.shuffle(sim.members).slice(0, random.integer(1, sim.members.length)));
      return () => sim.heal();
    },
    () => {
      sim.cut(random.pick(sim.members), random.pick(sim.members));
      return () => sim.heal();
    },
    () => {
      sim.loss = random.pick([0.01, 0.05, 0.3]);
      return () => {
        sim.loss = 0;
      };
    },
    () => {
      weather.spike = random.pick([0.005, 0.05, 0.5]);
      return () => {
        weather.spike = 0;
        lasting(30 * D);
      };
    },
    () => {
      weather.syncMs = random.pick([1, 15]) * D;
      return () => {
        weather.syncMs = 2;
        lasting(15 * D);
      };
    },
    () => {
      const ms = random.between(1, 20) * D;
      sim.pause(random.pick(correct), ms);
      lasting(ms);
    },
    () => starve(({ phase }) => phase === "prepare"),
    () => starve(({ phase }) => phase === "commit"),
    () =>
      starve(
        ({ phase, certificate, type }) =>
          phase === "commit" || (certificate && type === "status" && random.chance(0.7)),
      ),
    () => {
      // Locks at some members only, in attempt after attempt.
      const lucky = new Map();
      return cluster.drop(({ type, phase, attempt }, { to }) => {
        if (type !== "vote") return false;
        if (!lucky.has(attempt)) lucky.set(attempt, some());
        return phase === "commit" || !lucky.get(attempt).includes(to);
      });
    },
    () => hideLocks(cluster),
    ...(cluster.options.fastPath ? [...proposerFaults(), ...proposerFaults()] : []),
  ];

  function proposerFaults() {
    return [
      () => starve(({ type }) => type === "proposal"),
      () => starve(({ type }) => type === "signedBatch"),
      () => reboot(correct.filter((name) => cluster.replicas[name]?.status().proposer === name)),
      () => hideFastCertificates(cluster, random.pick(correct)),
    ];
  }
}

/** Whether to drop a vote so that its height stays open: every commit, and one prepare of a proposer's block. */
export function wouldFinish({ sim }, { type, phase, attempt, block }, { from, to }) {
  if (type !== "vote" || phase === "commit") return type === "vote";
  const next = sim.members[(sim.members.indexOf(to) + 1) % sim.members.length];
  return attempt === 0 && block?.proposed === true && from === next;
}

/**
 * Only `lucky` sees the prepares of a proposer's attempt, and it tells nobody. So a block is final with no lock
 * anywhere. Most runs do not hear of it either, and then only the voters' own rules stand between it and a fork.
 */
export function hideFastCertificates(cluster, lucky) {
  const stops = [
    cluster.drop(({ type, attempt, certificate, proof }, { from, to }) =>
      type === "vote" ? attempt === 0 && to !== lucky : from === lucky && Boolean(certificate ?? proof),
    ),
    cluster.sim.random.chance(0.7) ? hideReports(cluster) : () => {},
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

/**
 * Locks that the next attempt's run never hears of, so that only their holders stand between it and a fork. To empty
 * the offers is more than a network can do, but S1 must hold whatever a run decides. To drop them would only stall it.
 */
export function hideLocks(cluster) {
  const stops = [
    cluster.drop((message, packet) => message.phase === "commit" || wouldFinish(cluster, message, packet)),
    cluster.on(
      "node",
      (message) => showsLock(message) && { message: { ...message, body: { batch: null, lock: null } } },
    ),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
