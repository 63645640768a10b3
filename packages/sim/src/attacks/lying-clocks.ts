import { open, toTick } from "../wire.js";
import { type Attack, sometime } from "./attack.js";

/** Faulty members show each peer another time, within the tolerance or far off, and let it jump. */
export const lyingClocks: Attack = {
  name: "lyingClocks",
  fromStart: true,
  begin(scene) {
    const { sim, random, faulty, note } = scene;
    for (const name of faulty) {
      const own = sim.members.indexOf(name);
      const shifts = new Map<string, number>();
      const jump = (): void => {
        const [base, spread] = [random.pick([0, 0, -5, 1000, 32_768]), random.pick([0, 1, 2, 4])];
        for (const peer of sim.members) shifts.set(peer, base + random.integer(-spread, spread));
        note(`${name} shifts its clock by ${[...shifts.values()].join(", ")} ticks, by member`);
      };
      jump();
      if (random.chance(0.5)) sometime(scene, jump);
      const slanders = random.chance(0.5);

      sim.intercept(({ from, to, message: carried }) => {
        const opened = from === name ? open(carried) : undefined;
        if (opened === undefined) return undefined;
        const { message, wrap } = opened;
        const shown = (tick: number | null): number => toTick((tick ?? 0) + (shifts.get(to) ?? 0));
        if (message.type === "init") {
          return { message: wrap({ ...message, label: { ...message.label, tick: shown(message.label.tick) } }) };
        }
        if (message.type !== "beacon") return undefined;
        const row = message.row.map((tick, member) =>
          member === own ? shown(tick) : slanders ? random.pick([null, shown(tick), tick]) : tick,
        );
        return { message: wrap({ type: "beacon", row }) };
      });
    }
  },
};
