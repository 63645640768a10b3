import { Cluster, D } from "./cluster.js";

const keyOf = (number) => Uint8Array.of(number >> 8, number);

/** A command sets the keys `from` up to `to` to `size` bytes of `fill`, or with no size deletes them. */
export const tableMachine = {
  apply({ from, to, size, fill }, state) {
    for (let key = from; key < to; key++) {
      if (size === undefined) state.delete(keyOf(key));
      else state.put(keyOf(key), new Uint8Array(size).fill(fill));
    }
    return null;
  },
};

/** Each entry's key, first byte and length. */
export const contentsOf = (state) => [...state.range()].map(([key, value]) => `${key}=${value[0]}x${value.length}`);

/** A quick, ready cluster that takes a snapshot after every few blocks. */
export async function tableCluster(options = {}) {
  const replica = { machine: tableMachine, snapshotBytes: 3000, ...options.replica };
  const cluster = await Cluster.ready({ delayMs: 1, ...options, replica });
  let fill = 0;
  return Object.assign(cluster, {
    /** `padding` makes the log grow, which a large state needs for a snapshot. */
    set: (from, to, size, padding = 0) =>
      cluster.sim.settle(
        cluster.replicas.n0.submit({ from, to, ...(size && { size }), fill: ++fill, padding: new Uint8Array(padding) }),
      ),
    /** Writes until the replicas that run have cut off all the log that there is now. */
    async outrun(padding = 0) {
      const { height } = cluster.status("n0");
      while (Object.keys(cluster.replicas).some((name) => cluster.status(name).firstHeight <= height)) {
        if (cluster.status("n0").height > height + 40) throw new Error("The log is not being cut.");
        await this.set(0, 1, 1, padding);
        await cluster.sim.run(D);
      }
    },
    /** Waits until `name` is ready and level, and returns its contents and n0's. */
    async compare(name) {
      const isLevel = () => cluster.status(name).ready && cluster.status(name).height === cluster.status("n0").height;
      await cluster.sim.runUntil(isLevel, 200 * D);
      return [name, "n0"].map((member) => [
        cluster.status(member).stateHash,
        cluster.replicas[member].readLocal(contentsOf),
      ]);
    },
  });
}
