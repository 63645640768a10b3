import { encodeValue } from "@nic/core";
import { decodeValue } from "../../../packages/replica/src/decode.js";

const COUNT = Uint8Array.of(0);
const LIST = Uint8Array.of(1);
const slot = (position) => Uint8Array.of(1, position >> 16, position >> 8, position);

/** How many commands the state holds. */
export const countOf = (state) => decodeValue(state.get(COUNT) ?? encodeValue(0));

/** Every command that the state holds, in order. */
export const listOf = (state) => [...state.range(LIST)].map(([, value]) => decodeValue(value));

/** Appends each command to a list, and returns its position from 1 up. */
export const listMachine = {
  apply(command, state) {
    const position = countOf(state) + 1;
    state.put(slot(position), encodeValue(command));
    state.put(COUNT, encodeValue(position));
    return position;
  },
};
