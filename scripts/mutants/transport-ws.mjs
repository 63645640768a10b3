// Each entry breaks one rule of @nic/transport-ws, and names the test that must then fail.
// An edit is [file under src, text that stands there once, what replaces it].
export default [
  {
    name: "a signature library is used untried",
    edits: [["keys/ed25519.ts", "candidate && givesKnownAnswers(candidate)", "candidate"]],
    test: ["ed25519", "multiplies by the cofactor"],
  },
  {
    name: "an offer of HTTP/2 counts as an upgrade",
    edits: [["links/attach.ts", "return isOnlyListener() || meshFor", "return meshFor"]],
    test: ["upgrades", "offer HTTP/2"],
  },
  {
    name: "a silent link is kept",
    edits: [["links/link.ts", "++this.silentTicks > SILENT_TICKS", "++this.silentTicks < 0"]],
    test: ["links", "nothing comes for 3 s"],
  },
  {
    name: "frames are no sign of life",
    edits: [["links/link.ts", "        this.silentTicks = 0;\n", ""]],
    test: ["links", "keep a link up"],
  },
  {
    name: "a pause counts as silence",
    edits: [["links/link.ts", "++this.silentTicks > SILENT_TICKS", "clock.now() > SILENT_TICKS * limits.tickMs"]],
    test: ["links", "a pause of this process"],
  },
  {
    name: "a peer that we hold back counts as silent",
    edits: [["links/link.ts", "!this.pacer.isHoldingBack && ", ""]],
    test: ["flow", "longer than a link may be silent"],
  },
  {
    name: "no heartbeat is sent",
    edits: [["flow/outbox.ts", "if (!this.sentSinceTick) this.sendFrameSoon();", ""]],
    test: ["flow", "longer than a link may be silent"],
  },
  {
    name: "a link is lost before its last messages",
    edits: [["links/link.ts", "this.pacer.drain(() => owner.lost(cause))", "owner.lost(cause)"]],
    test: ["flow", "before it hung up"],
  },
  {
    name: "a restarted peer's call is spare",
    edits: [["links/peer.ts", "equalValues(peerRun, this.link.session.peerRun) && ", ""]],
    test: ["handshake", "the member has restarted"],
  },
  {
    name: "only a name's first address is dialled",
    edits: [["links/dial.ts", "autoSelectFamily: true", "autoSelectFamily: false"]],
    test: ["links", "each address of a name"],
  },
  {
    name: "a slow lookup is given up",
    edits: [["links/dial.ts", "if (isName) stream", "if (false) stream"]],
    test: ["links", "a slow lookup"],
  },
  {
    name: "any certificate is trusted",
    edits: [["links/dial.ts", "ca: config.ca }", "rejectUnauthorized: false }"]],
    test: ["servers", "not trusted"],
  },
  {
    name: "pieces are sent without a window",
    edits: [["flow/window.ts", "this.flyingBytes < this.size ?", "this.size > 0 ?"]],
    test: ["flow", "hold up no beacon"],
  },
  {
    name: "the window never shrinks",
    edits: [["flow/window.ts", "-1 / 2", "0"]],
    test: ["flow", "shrinks when the path slows"],
  },
  {
    name: "a busy process is taken for a slow path",
    edits: [["flow/window.ts", "this.flyingBytes === 0 ? 1 : ", ""]],
    test: ["flow", "busy processes"],
  },
  {
    name: "all channels share a stream",
    edits: [["flow/streams.ts", "stream.id > 0 && stream.channel === channel", "stream.id > 0"]],
    test: ["flow", "on another channel"],
  },
  {
    name: "the mesh does not tell channels apart",
    edits: [["mesh.ts", "channelOf(message));", "undefined);"]],
    test: ["mesh", "pass a transfer"],
  },
  {
    name: "large messages may fill the send buffer",
    edits: [["flow/outbox.ts", "this.room - share, share", "this.room, 0"]],
    test: ["flow", "cannot fill the buffer"],
  },
  {
    name: "short messages have no send buffer",
    edits: [["flow/outbox.ts", "if (bytes > this.room) return false;", ""]],
    test: ["frames", "reads no short messages"],
  },
  {
    name: "a turn has no time limit",
    edits: [["flow/pacer.ts", "this.turnMs >= Turn.ms || ", ""]],
    test: ["flow", "ends after 5 ms"],
  },
  {
    name: "a turn has no limit on work",
    edits: [["flow/pacer.ts", " || this.turnCost >= Turn.cost", ""]],
    test: ["flow", "a million tiny items"],
  },
  {
    name: "a peer in debt is still read",
    edits: [["flow/pacer.ts", "this.inlet.pause()", "this.inlet.resume()"]],
    test: ["flow", "on bytes is held"],
  },
  {
    name: "items are free",
    edits: [["flow/inbox.ts", "Cost.frame + body.cost", "Cost.frame"]],
    test: ["flow", "on items is held"],
  },
  {
    name: "tokens are saved up for ever",
    edits: [["../../core/src/internal/token-bucket.ts", "/ 1_000, this.capacity)", "/ 1_000)"]],
    test: ["flow", "not saved up"],
  },
  {
    name: "undecoded messages pile up",
    edits: [["flow/inbox.ts", " || this.readers.length === 2", ""]],
    test: ["flow", "two are undecoded"],
  },
  {
    name: "a message may announce any length",
    edits: [["flow/reassembler.ts", " && total <= limit", ""]],
    test: ["frames", "announce more than the limit"],
  },
  {
    name: "a piece may leave a gap",
    edits: [["flow/reassembler.ts", "held?.filled === offset", "held !== undefined"]],
    test: ["frames", "skip one"],
  },
  {
    name: "tags pass the scan",
    edits: [
      [
        "wire/scan.ts",
        'if (major === Major.tag) return "tag";',
        "if (major === Major.tag) return this.item(depthLeft);",
      ],
    ],
    test: ["decode", "is refused"],
  },
  {
    name: "key order is forgotten between steps",
    edits: [["wire/message.ts", "scanner.key(container.lastKeyAt)", "scanner.key(undefined)"]],
    test: ["decode", "a key twice"],
  },
  {
    name: "a signed frame can be replayed",
    edits: [["wire/signed.ts", 'if (sequence < nextIncoming) return "replayed";', ""]],
    test: ["frames", "a replayed frame"],
  },
  {
    name: "a sealed frame can be replayed",
    edits: [["wire/sealed.ts", 'if (sequence < nextIncoming) return "replayed";', ""]],
    test: ["frames", "a replayed frame"],
  },
  {
    name: "a seal is not checked",
    edits: [["keys/aead.ts", "decipher.final();", ""]],
    test: ["aead", "refuses any flipped bit"],
  },
  {
    name: "frames of equal length are shared",
    edits: [["flow/frame-batcher.ts", "if (a === b) return true;", "if (a.length === b.length) return true;"]],
    test: ["sharing", "nothing that is for one peer"],
  },
  {
    name: "both lanes have one key",
    edits: [["wire/sealed.ts", "secret, lane,", 'secret, "",']],
    test: ["golden", "is what the mesh writes"],
  },
  {
    name: "the key exchange is the same for each connection",
    edits: [["wire/handshake.ts", "keyExchange(draw())", "keyExchange(run)"]],
    test: ["handshake", "a new share"],
  },
  {
    name: "d is not compared",
    edits: [["wire/hello.ts", "return { frames, maxDelayMs, ", "return { frames, "]],
    test: ["handshake", "maxDelayMs"],
  },
  {
    name: "a refusal does not give its reason",
    edits: [["links/connection.ts", "CloseCode[why], reason", "CloseCode[why]"]],
    test: ["handshake", "tells the other end"],
  },
];
