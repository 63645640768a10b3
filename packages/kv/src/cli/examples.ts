/** What each `--help` ends with, by the command's name. */
const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  "": ["nic-kv demo", "nic-kv put colour blue", "nic-kv --endpoint 10.0.0.1:7400 status", "nic-kv doctor --help"],
  demo: ["nic-kv demo", "nic-kv demo --nodes 7 --port 8400 --dir demo-data"],
  init: [
    "nic-kv init --dir conf --member a=10.0.0.1:7500 b=10.0.0.2:7500 \\\n    c=10.0.0.3:7500 d=10.0.0.4:7500 --frames sealed --client app",
  ],
  keygen: ["nic-kv keygen --out a.key"],
  serve: [
    "nic-kv serve --cluster conf/cluster.json --key conf/a.key --data data",
    "NIC_CLUSTER=conf/cluster.json NIC_KEY=conf/a.key NIC_DATA=data nic-kv serve",
  ],
  put: [
    "nic-kv put colour blue",
    "nic-kv put photos/cat --file cat.jpg",
    "date | nic-kv put started",
    "nic-kv put lock alice --if-absent --ttl 30s",
    "nic-kv put services/a 10.0.0.1 --lease 7",
  ],
  get: [
    "nic-kv get colour",
    "nic-kv get --prefix photos/ --keys-only",
    "nic-kv get photos/cat --endpoint 10.0.0.1:7400,10.0.0.2:7400 > cat.jpg",
  ],
  del: ["nic-kv del colour", "nic-kv del --prefix jobs/", "nic-kv del lock --if-revision 7"],
  list: ["nic-kv list photos/", "nic-kv list --limit 10 --json --with-revision"],
  watch: ["nic-kv watch photos/", "nic-kv watch --from 1 --json"],
  txn: ["nic-kv txn swap.json", `echo '{"success":[{"op":"put","key":"a","value":"1"}]}' | nic-kv txn`],
  lease: ["nic-kv lease grant 30s", "nic-kv lease keep-alive 7", "nic-kv lease revoke 7"],
  "lease grant": ["nic-kv lease grant 30s"],
  "lease renew": ["nic-kv lease renew 7"],
  "lease keep-alive": ["nic-kv lease keep-alive 7"],
  "lease revoke": ["nic-kv lease revoke 7"],
  "lease list": ["nic-kv lease list --json"],
  "lease ttl": ["nic-kv lease ttl 7 --keys"],
  lock: ["nic-kv lock migrate -- ./migrate.sh --up", "nic-kv lock report --no-wait --json -- ./report.sh"],
  elect: ["nic-kv elect primary 10.0.0.1 -- ./serve.sh", "nic-kv elect primary alice --ttl 30s"],
  leader: ["nic-kv leader primary", "nic-kv leader primary --follow --json"],
  backup: ["nic-kv backup monday.backup"],
  restore: ["nic-kv restore monday.backup --check", "nic-kv restore monday.backup --endpoint 10.0.0.1:7400"],
  member: ["nic-kv member list", "nic-kv member remove d --cluster cluster.json --key a.key --wait"],
  "member list": ["nic-kv member list --cluster cluster.json --endpoint 10.0.0.1:7400"],
  "member add": ["nic-kv member add e=nic_public_...@10.0.0.5:7500 \\\n    --cluster cluster.json --key a.key"],
  "member remove": ["nic-kv member remove e --cluster cluster.json --key a.key --wait"],
  "member replace": [
    "nic-kv member replace d e=nic_public_...@10.0.0.5:7500 \\\n    --cluster cluster.json --key a.key --key b.key --key c.key --wait",
  ],
  "member cancel": ["nic-kv member cancel --cluster cluster.json --key a.key"],
  "member add-client": ["nic-kv member add-client app=nic_public_... \\\n    --cluster cluster.json --key a.key"],
  "member revoke-client": ["nic-kv member revoke-client app --cluster cluster.json --key a.key"],
  "member set-address": ["nic-kv member set-address d 10.0.0.9:7500 --cluster cluster.json --key a.key"],
  "member set-fast-path": ["nic-kv member set-fast-path on --cluster cluster.json --key a.key"],
  "member raise-version": ["nic-kv member raise-version 1 --cluster cluster.json --key a.key"],
  "member cluster-file": ["nic-kv member cluster-file --cluster cluster.json > current.json"],
  status: ["nic-kv status", "NIC_ENDPOINT=10.0.0.1:7400 nic-kv status --json"],
  doctor: [
    "nic-kv doctor --cluster conf/cluster.json --key conf/a.key",
    "nic-kv doctor --cluster conf/cluster.json --endpoint 127.0.0.1:7400",
  ],
};

export function examplesOf(command: string): string {
  return ["Examples:", ...(EXAMPLES[command] ?? []).map((line) => `  ${line}`)].join("\n");
}
