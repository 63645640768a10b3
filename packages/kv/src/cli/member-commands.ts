import { Argument, type Command, InvalidArgumentError } from "commander";
import { UsageError } from "../api/errors.js";
import type { ChangeOptions, ChangeResult, ClusterClient, Members, NewMember } from "../client/members/api.js";
import { membersOn } from "../client/members/calls.js";
import { readKeyFile } from "../config/key-file.js";
import { print, printNotice } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, addConnectionOptions, type ConnectionOptions, printResult, withSession } from "./connection.js";
import { Failure } from "./failure.js";
import { describeChange, describeMembers } from "./member-view.js";

interface ChangeFlags extends Omit<ConnectionOptions, "key"> {
  readonly key?: readonly string[];
  readonly wait?: true;
  readonly force?: true;
  readonly ifEpoch?: number;
}

const MEMBER_FORM = "NAME=PUBLICKEY@HOST:PORT";

/** Adds `member` and its commands. */
export function addMemberCommands(program: Command): void {
  const member = program.command("member").description("show or change the members and the client keys");
  const addChange = (name: string, description: string): Command =>
    addConnectionOptions(member.command(name).description(description), "voters")
      .option("--wait", "return only once the change is in force, and any retiree may be stopped")
      .option("--force", "even if fewer members may then be faulty, or anybody may use the store")
      .option("--if-epoch <N>", "only if the cluster is in this epoch", parse.atLeast(0));
  const newcomer = (): Argument =>
    new Argument(`<${MEMBER_FORM}>`, "the newcomer, with the key that keygen printed").argParser(parseMember);

  addConnected(member, "list", "print the members, the clients, and any change that is under way").action(list);
  addChange("add", "add a voter")
    .addArgument(newcomer())
    .action((added: NewMember, flags: ChangeFlags) => change(flags, (members, how) => members.add(added, how)));
  addChange("remove", "remove a voter")
    .argument("<NAME>", "the voter")
    .action((name: string, flags: ChangeFlags) => change(flags, (members, how) => members.remove(name, how)));
  addChange("replace", "swap one voter for another; with the same name, rotate its key")
    .argument("<OLD>", "the voter that is to leave")
    .addArgument(newcomer())
    .action((old: string, added: NewMember, flags: ChangeFlags) =>
      change(flags, (members, how) => members.replace(old, added, how)),
    );
  addChange("cancel", "drop the learner, and keep the voter that was to leave").action((flags: ChangeFlags) =>
    change(flags, (members, how) => members.cancel(how)),
  );
  addChange("add-client", "let a client's key use the store")
    .argument("<NAME=PUBLICKEY>", "the client, with the key that keygen printed", parseClient)
    .action((client: ClusterClient, flags: ChangeFlags) =>
      change(flags, (members, how) => members.addClient(client, how)),
    );
  addChange("revoke-client", "stop serving a client's key")
    .argument("<NAME>", "the client")
    .action((name: string, flags: ChangeFlags) => change(flags, (members, how) => members.revokeClient(name, how)));
  addChange("set-address", "change where the others dial a member")
    .argument("<NAME>", "the member")
    .argument("<HOST:PORT>", "its new mesh address")
    .action((name: string, address: string, flags: ChangeFlags) =>
      change(flags, (members, how) => members.setAddress(name, address, how)),
    );
  addChange("set-fast-path", "turn the fast path on or off")
    .addArgument(new Argument("<STATE>", "whether one member proposes the blocks").choices(["on", "off"]))
    .action((state: string, flags: ChangeFlags) =>
      change(flags, (members, how) => members.setFastPath(state === "on", how)),
    );
  addChange("raise-version", "turn on what a later release has added, once every member runs it")
    .argument("<VERSION>", "the cluster's new version", parse.atLeast(0))
    .action((version: number, flags: ChangeFlags) =>
      change(flags, (members, how) => members.raiseVersion(version, how)),
    );
  addConnected(member, "cluster-file", "print the current cluster file, verified from an earlier one").action(
    printFile,
  );
}

function withMembers(flags: ConnectionOptions, use: (members: Members) => Promise<void>): Promise<void> {
  return withSession(flags, (session) => use(membersOn(session)), { onlyMembers: true });
}

function list(flags: ConnectionOptions): Promise<void> {
  return withMembers(flags, async (members) => {
    const found = await members.list();
    printResult(flags, found, ...describeMembers(found));
  });
}

function printFile(flags: ConnectionOptions): Promise<void> {
  if (flags.cluster === undefined) throw new UsageError("Give --cluster, from which the current file is verified.");
  return withMembers(flags, async (members) => {
    const text = await members.clusterFile();
    print(...(flags.json ? [JSON.stringify(JSON.parse(text))] : text.trimEnd().split("\n")));
  });
}

async function change(
  { key: paths, wait, force, ifEpoch, ...flags }: ChangeFlags,
  make: (members: Members, options: ChangeOptions) => Promise<ChangeResult>,
): Promise<void> {
  if (flags.cluster === undefined) {
    throw new UsageError("A change needs --cluster. Nothing is signed on the word of an endpoint.");
  }
  if (paths === undefined) throw new UsageError("A change needs a voter's approval. Give its key file with --key.");
  const keys = (await Promise.all(paths.map((path) => readKeyFile(path)))).map(({ secretKey }) => secretKey);
  // Without --timeout a wait has no end, because other operators may take their time.
  const signal =
    wait && flags.timeout !== undefined ? AbortSignal.timeout(Math.round(flags.timeout * 1000)) : undefined;
  let last: ChangeResult | undefined;
  const onProgress = (progress: ChangeResult): void => {
    last = progress;
    if (wait && progress.state !== "done" && !flags.json) printNotice(describeChange(progress));
  };

  await withMembers(flags, async (members) => {
    const result = await make(members, { keys, wait, force, ifEpoch, signal, onProgress }).catch((error: unknown) => {
      if (!signal?.aborted || error !== signal.reason) throw error;
      if (last)
        throw new Failure("unavailable", `The wait is over, and the change still stands. ${describeChange(last)}`);
      throw new Failure("outcome-unknown", "The replicas did not answer in time. It is safe to run this again.");
    });
    printResult(flags, result, describeChange(result));
  });
}

function parseMember(text: string): NewMember {
  const [, name, publicKey, address] = /^([^=]+)=([^@]+)@(.+)$/s.exec(text) ?? [];
  if (name && publicKey && address) return { name, publicKey, address };
  throw new InvalidArgumentError(`It must be ${MEMBER_FORM}.`);
}

function parseClient(text: string): ClusterClient {
  const [, name, publicKey] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name && publicKey) return { name, publicKey };
  throw new InvalidArgumentError("It must be NAME=PUBLICKEY.");
}
