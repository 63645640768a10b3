import type { NodeDefaults, Transport } from "../transport.js";

/**
 * The unchecked `options` of a node or a replica, with its transport's defaults for those that are left out. `pick`
 * chooses the defaults that apply.
 */
export function withNodeDefaults(options: unknown, pick: (defaults: NodeDefaults) => object): unknown {
  const given = options as { transport?: Partial<Transport> | null; [name: string]: unknown } | null | undefined;
  const defaults = given?.transport?.nodeDefaults;
  if (!given || !defaults) return options;
  const missing = Object.entries(pick(defaults)).filter(([name]) => given[name] === undefined);
  // Options may be inherited, as from a class, and then a spread would lose them.
  return Object.create(given, Object.getOwnPropertyDescriptors(Object.fromEntries(missing)));
}
