import { formatEndpoint, parseEndpoint } from "@nic/transport-ws/internal";
import { z } from "zod";
import { clusterFileAfter } from "../../config/epochs.js";
import type { Backend } from "../backend.js";
import { checked } from "../checked.js";
import type { ChangeOptions, ChangeResult, Members } from "./api.js";
import { verified } from "./approving.js";
import { makeChange, nextView } from "./change.js";
import * as intents from "./intents.js";
import { listIn } from "./listing.js";

/** As many as there can be voters. */
const MAX_KEYS = 100;

// Whether a name, a key or an address will do is judged with the whole configuration. Here each gets its one spelling.
const text = z.string().min(1).max(1024);
const publicKey = text.trim().toLowerCase();
const address = text.transform((given) => {
  const parsed = parseEndpoint(given);
  return parsed ? formatEndpoint(parsed) : given;
});
const client = z.strictObject({ name: text, publicKey });
const member = client.extend({ address });
const count = z.int().min(0);

const callOptions = z.strictObject({ signal: z.instanceof(AbortSignal).optional() });
const changeOptions = callOptions.extend({
  keys: z.array(z.string()).max(MAX_KEYS).optional(),
  approve: z.boolean().optional(),
  wait: z.boolean().optional(),
  onProgress: z.custom<ChangeOptions["onProgress"]>((given) => typeof given === "function").optional(),
  force: z.boolean().optional(),
  ifEpoch: count.optional(),
});

/** `kv.members`, on a backend. */
export function membersOn(backend: Backend): Members {
  const change = (intent: intents.Intent, options: unknown = {}): Promise<ChangeResult> =>
    makeChange(backend, intent, checked(changeOptions, options, "options"));
  const signalIn = (options: unknown = {}): AbortSignal | undefined => checked(callOptions, options, "options").signal;
  const nameIn = (given: unknown): string => checked(text, given, "name");

  return {
    list: async (options) => listIn(await backend.members.view(signalIn(options))),
    add: async (added, options) => change(intents.changeVoters(undefined, checked(member, added, "member")), options),
    remove: async (name, options) => change(intents.changeVoters(nameIn(name), undefined), options),
    replace: async (name, added, options) =>
      change(intents.changeVoters(nameIn(name), checked(member, added, "member")), options),
    cancel: async (options) => change(intents.cancel, options),
    addClient: async (added, options) => change(intents.addClient(checked(client, added, "client")), options),
    revokeClient: async (name, options) => change(intents.revokeClient(nameIn(name)), options),
    setAddress: async (name, to, options) =>
      change(intents.setAddress(nameIn(name), checked(address, to, "address")), options),
    setFastPath: async (on, options) => change(intents.setFastPath(checked(z.boolean(), on, "fastPath")), options),
    raiseVersion: async (to, options) => change(intents.raiseVersion(checked(count, to, "version")), options),
    async wait(options) {
      const signal = signalIn(options);
      for (let view = await backend.members.view(signal); ; view = await nextView(backend, signal)) {
        const list = listIn(view);
        const isDue = view.statuses.filter(({ proposed }) => proposed.some(({ needed }) => needed === 0));
        const isChanging = list.learner || list.leaving !== null || isDue.length >= view.needed;
        if (!isChanging && list.retiree?.mayStop !== false) return list;
      }
    },
    async clusterFile(options) {
      const { file, chain } = verified(await backend.members.view(signalIn(options)));
      return clusterFileAfter(file, chain.handovers);
    },
  };
}
