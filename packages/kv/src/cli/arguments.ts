import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { faultOfId, faultOfKey, faultOfPrefix } from "../api/limits.js";
import { ENDPOINT_FORM, parseEndpoint } from "../client/link.js";
import { ADDRESS_FORM, type Address, MESH_ADDRESS_FORM, parseAddress, parseListenAddress } from "../config/address.js";
import type { PlannedHolder, PlannedMember } from "../config/cluster-directory.js";

// Each of these reads one argument for commander, which puts the option's name in front of what they throw.

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export function atLeast(least: number): (text: string) => number {
  return wholeNumber(least, Number.MAX_SAFE_INTEGER);
}

export function path(text: string): string {
  // An unset shell variable would otherwise mean the current directory.
  if (text === "") throw new InvalidArgumentError("The path is empty.");
  return text;
}

export function address(text: string): Address {
  const parsed = parseAddress(text);
  if (!parsed) throw new InvalidArgumentError(`It must be ${ADDRESS_FORM}.`);
  return parsed;
}

export function meshAddress(text: string): Address {
  const parsed = parseListenAddress(text);
  if (!parsed) throw new InvalidArgumentError(`It must be ${MESH_ADDRESS_FORM}.`);
  return parsed;
}

export const members = listOf((text): PlannedMember => {
  const [, name, publicKey, address] = /^([^=]*)=(?:([^@]*)@)?(.*)$/s.exec(text) ?? [];
  if (name === undefined || address === undefined) throw new InvalidArgumentError("It must be NAME=HOST:PORT.");
  return { name, address, publicKey };
});

export const clients = listOf((text): PlannedHolder => {
  const [name = "", publicKey] = text.split(/=(.*)/s);
  return { name, publicKey };
});

export const paths = listOf(path);

export const endpoints = listOf((text): URL => {
  const url = parseEndpoint(text);
  if (url) return url;
  throw new InvalidArgumentError(`Each must be ${ENDPOINT_FORM}.`);
});

/** A flag can be repeated, but its variable cannot, so every list also takes commas. */
function listOf<Item>(read: (text: string) => Item): (list: string, earlier?: readonly Item[]) => Item[] {
  return (list, earlier = []) => [...earlier, ...list.split(",").map((text) => read(text.trim()))];
}

export const key = textWithout(faultOfKey);
export const prefix = textWithout(faultOfPrefix);
export const id = textWithout(faultOfId);

export function textWithout(faultOf: (text: string) => string | undefined): (text: string) => string {
  return (text) => {
    const fault = faultOf(exactText(text));
    if (fault) throw new InvalidArgumentError(fault);
    return text;
  };
}

/** The runtime turns bytes that are not UTF-8 into U+FFFD, which would make one key or value into another. */
export function exactText(text: string): string {
  if (!text.includes("\uFFFD") || commandLineIsUtf8()) return text;
  throw new InvalidArgumentError("It is not UTF-8. Send other bytes over HTTP, or as a value by --file.");
}

function commandLineIsUtf8(): boolean {
  try {
    return isUtf8(readFileSync("/proc/self/cmdline"));
  } catch {
    // Where the bytes cannot be seen, a refusal does less harm than a guess.
    return false;
  }
}
