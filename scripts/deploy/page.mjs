// Reads docs/operating/deploying.md, and does what it says.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { HOSTS, ROOT } from "./machines.mjs";

const page = readFileSync(`${ROOT}docs/operating/deploying.md`, "utf8");

/** `[name, address]`, from the page's table. */
export const MEMBERS = [...page.matchAll(/^\| (\w) \| ([\d.]+) \|$/gm)].map(([, name, address]) => [name, address]);

/** Runs each shell block of the page where its first line says. */
export async function followPage(operator, hosts) {
  const places = new Map([
    ["# On your machine, in the clone", [operator]],
    ["# On every host", hosts],
    ...hosts.map((host) => [`# On host ${host.name}`, [host]]),
  ]);
  for (const [, script, place] of page.matchAll(/^```sh\n((.*)\n[\s\S]*?)^```/gm)) {
    assert(places.has(place), `A block of the page starts with "${place}", which names no machine.`);
    console.log(script.trimEnd().replace(/^/gm, "  "));
    for (const machine of places.get(place)) await machine.run(script);
  }
}

/** Checks what the page promises of keys, users and the unit. */
export async function checkHosts(hosts) {
  for (const host of hosts) {
    const secret = (await host.run("cat /etc/nic-kv/secret.key")).trim();
    const copies = execFileSync("grep", ["-rlF", "--exclude-dir=node_modules", "-f-", HOSTS], { input: secret });
    assert.equal(String(copies), `${host.directory}/etc/nic-kv/secret.key\n`, "A secret key has left its place.");
    const owners = await host.run(
      "stat -c '%U %a' /etc/nic-kv/secret.key /var/lib/nic-kv; stat -c %U /var/lib/nic-kv/data.mdb",
    );
    assert.equal(owners, "nic-kv 600\nnic-kv 700\nnic-kv\n", "The key or the data is not the service's alone.");
  }
  console.log("Each secret key exists once, on its own host.");

  const [host] = hosts;
  if ((await host.run("command -v systemd-analyze || true")) === "") {
    console.log("The unit is not verified: this machine has no systemd-analyze.");
    return;
  }
  // It has to write to /tmp, and of a setting that it does not understand it only warns.
  const verify = "mount -t tmpfs tmp /tmp; systemd-analyze verify /etc/systemd/system/nic-kv.service";
  assert.equal(await host.run(`unshare --mount sh -ec '${verify}'`), "");
  console.log("systemd-analyze has no complaint about the unit.");
}
