import { isBytes } from "@nic/core/internal";

/** More than any client puts into a request, whose items weigh at least 65 bytes each. */
export const MAX_COMMAND_OBJECTS = 20_000;
const MAX_COMMAND_VALUES = 5 * MAX_COMMAND_OBJECTS;
/** More than any object of a command has. */
const MAX_FIELDS = 8;

/** What it takes to check a command. */
export interface CommandSize {
  /** Its lists and objects. */
  objects: number;
  /** The length of its text and bytes. */
  bytes: number;
}

/** Measures anything that the log can hold, far sooner than it can be checked. Too much for a command is `undefined`. */
export function sizeOfCommand(command: unknown): CommandSize | undefined {
  const size = { objects: 0, bytes: 0 };
  let values = 0;

  function add(value: unknown): boolean {
    if (typeof value === "string" || isBytes(value)) size.bytes += value.length;
    else if (typeof value === "object" && value !== null) {
      const items: unknown[] = Array.isArray(value) ? value : Object.values(value);
      values += items.length;
      if (++size.objects > MAX_COMMAND_OBJECTS || values > MAX_COMMAND_VALUES) return false;
      return (items === value || items.length <= MAX_FIELDS) && items.every(add);
    }
    return true;
  }

  return add(command) ? size : undefined;
}
