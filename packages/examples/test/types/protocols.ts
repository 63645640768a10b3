// This file is compiled, and never run.
import {
  type Clock,
  createNode,
  interactiveConsistency,
  multiValued,
  type Protocol,
  type Transport,
  type Value,
} from "@nic/core";
import { z } from "zod";
import { typeOf } from "./same.js";

declare const host: { clock: Clock; transport: Transport };
interface Offer {
  price: number;
}
const offer: z.ZodType<Offer> = z.object({ price: z.number() });

const node = createNode({ ...host, protocol: multiValued({ schema: offer }) });
typeOf((await node.initiate({ price: 1 })).value).is<Offer | null>(true);
typeOf(interactiveConsistency({ schema: z.number() })).is<Protocol<number, Record<string, number | null>>>(true);
// @ts-expect-error The schema is of another type.
multiValued<string>({ schema: z.number() });
// @ts-expect-error So is the input.
createNode({ ...host, protocol: multiValued({ schema: z.number() }), input: () => "text" });

// The forms that were released.
const untyped = multiValued();
typeOf(untyped).is<Protocol<Value, Value>>(true);
typeOf(multiValued<number>({ maxValueBytes: 9 })).is<Protocol<number, number | null>>(true);
typeOf(interactiveConsistency<string>()).is<Protocol<string, Record<string, string | null>>>(true);
export const inferred: Protocol<number, number | null> = multiValued();
