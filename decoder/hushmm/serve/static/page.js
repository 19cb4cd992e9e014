// Whatever comes from the server or the user is only ever set as textContent.
const CHUNK_S = 0.1;
const CHART_POINTS = 150;
const FLOOR_DB = -80;
const KEPT_RESULTS = 100;
const TYPING_PAUSE_MS = 500;

const byId = (id) => document.getElementById(id);
const grammar = byId("grammar");
let settings; // the server's sample rate, grammar and wake phrase
let source = null; // the microphone or file that is being heard
let points = []; // {level, noise} in dB of full scale, one for each chunk

// A client of Vosk's protocol, where each message but a config gets exactly one reply.
class Client {
  #socket = new WebSocket(location.href.replace(/^http/, "ws").split("#")[0]);
  #waiting = [];
  #failure = null;
  #opened = new Promise((resolve) => {
    this.#socket.addEventListener("open", resolve);
    this.#socket.addEventListener("close", resolve);
  });

  constructor(config) {
    this.#socket.onmessage = ({ data }) => {
      const reply = JSON.parse(data);
      if (reply.error) this.#fail(reply.error);
      else this.#waiting.shift()?.resolve(reply);
    };
    this.#socket.onclose = () => this.#fail("The server cannot be reached. Is it still running?");
    this.configure(config);
  }

  configure(config) {
    this.#send(JSON.stringify({ config }));
  }

  ask(message) {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#send(message);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  close() {
    this.#opened.then(() => this.#socket.close());
  }

  #send(message) {
    this.#opened.then(() => this.#failure || this.#socket.send(message));
  }

  #fail(message) {
    this.#failure ??= new Error(message);
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
  }
}

const EOF = '{"eof" : 1}';

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// The grammar

function typedGrammar() {
  return grammar.value === settings.grammar || !grammar.value.trim() ? "" : grammar.value;
}

function showGrammarError(message) {
  const places = [...message.matchAll(/grammar:(\d+(?:,\d+)*)/g)];
  const faulty = new Set(places.flatMap((place) => place[1].split(",").map(Number)));
  const lines = message ? grammar.value.split("\n") : [];
  byId("marks").replaceChildren(
    ...lines.map((line, index) => element("div", faulty.has(index + 1) ? "faulty" : "", line || " ")),
  );
  byId("marks").scrollTop = grammar.scrollTop;
  byId("grammar-error").textContent = message.replace(/grammar:(?=\d)/g, "line ");
  grammar.setAttribute("aria-invalid", Boolean(message));
}

// Whether the server takes it. A good one is at once put to use on whatever is being heard.
async function checkGrammar() {
  const text = typedGrammar();
  const fault = await new Client({ grammar: text }).ask(EOF).then(() => "", (error) => error.message);
  if (text === typedGrammar()) {
    showGrammarError(fault);
    if (!fault) source?.client?.configure({ grammar: text });
  }
  return !fault;
}

// What is heard

function showResult(reply) {
  for (const result of reply.utterances ?? [reply]) {
    if (!result.text) continue;
    const meaning = element("div", "meaning");
    if (result.intent) meaning.append(element("span", "intent", result.intent));
    for (const [name, value] of Object.entries(result.slots)) {
      meaning.append(element("span", "slot", `${name}: `));
      meaning.lastChild.append(element("b", "", typeof value === "string" ? value : JSON.stringify(value)));
    }
    for (const warning of result.warnings ?? []) meaning.append(element("span", "warning", warning));
    const sure = element("span", "confidence", `${Math.round(100 * result.confidence)}% sure`);
    const item = document.createElement("li");
    item.append(element("span", "words", result.text), sure, meaning);
    byId("results").prepend(item);
    byId("results").children[KEPT_RESULTS]?.remove();
    source.nResults += 1;
  }
  byId("partial").textContent = reply.partial ?? "";
}

function showLevels(samples, noise = points.at(-1)?.noise) {
  const power = samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
  const level = Math.max(10 * Math.log10(power), FLOOR_DB);
  points = [...points.slice(1 - CHART_POINTS), { level, noise }];
  byId("level").textContent = `${Math.round(level)} dB`;
  byId("noise").textContent = noise === undefined ? "–" : `${Math.round(noise)} dB`;
  drawChart();
}

function drawChart() {
  const canvas = byId("chart");
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const left = 28;
  const x = (index) => left + ((width - left) * index) / (CHART_POINTS - 1);
  const y = (db) => 8 + (height - 16) * Math.min(db / FLOOR_DB, 1);
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui", textAlign: "right", textBaseline: "middle" });
  for (let db = 0; db >= FLOOR_DB; db -= 20) {
    pen.fillStyle = colour("faint");
    pen.fillText(db, left - 6, y(db));
    pen.fillStyle = colour("line");
    pen.fillRect(left, y(db), width, 1);
  }
  for (const name of ["level", "noise"]) {
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: 2, lineJoin: "round" });
    pen.beginPath();
    points.forEach((point, index) => point[name] === undefined || pen.lineTo(x(index), y(point[name])));
    pen.stroke();
  }
}

// Sources of audio. Each gives its rate, an iterator of chunks, and a way to end.

async function openMicrophone() {
  if (!navigator.mediaDevices) {
    throw new Error("Browsers allow the microphone only on localhost or over HTTPS. " +
      "Reach the server through an SSH tunnel, or drop a recording here.");
  }
  // The browser's own cleaning would bend the noise that the server tracks.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const media = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(`The microphone cannot be used: ${error.message}.`);
  });
  const context = new AudioContext();
  await context.audioWorklet.addModule(`recorder.js${location.search}`);
  const recorder = new AudioWorkletNode(context, "recorder", {
    numberOfOutputs: 0,
    channelCount: 1,
    channelCountMode: "explicit",
    processorOptions: { chunkLength: Math.round(CHUNK_S * context.sampleRate) },
  });
  context.createMediaStreamSource(media).connect(recorder);
  const chunks = new ReadableStream({
    start(queue) {
      recorder.port.onmessage = ({ data }) => queue.enqueue(data);
      media.getTracks()[0].onended = () => queue.error(new Error("The microphone has gone."));
    },
  }).getReader();
  const close = () => {
    media.getTracks().forEach((track) => track.stop());
    context.close();
  };
  return { rate: context.sampleRate, next: async () => (await chunks.read()).value, close };
}

async function openFile(file) {
  const rate = settings.sample_rate;
  const sound = await new OfflineAudioContext(1, 1, rate)
    .decodeAudioData(await file.arrayBuffer())
    .catch(() => {
      throw new Error(`${file.name} is not a recording that this browser can read.`);
    });
  const mono = new Float32Array(sound.length);
  for (let channel = 0; channel < sound.numberOfChannels; channel++) {
    sound.getChannelData(channel).forEach((sample, n) => (mono[n] += sample / sound.numberOfChannels));
  }
  const length = Math.round(CHUNK_S * rate);
  let at = 0;
  return { rate, next: () => at < mono.length && mono.subarray(at, (at += length)), close() {} };
}

function asPcm(samples) {
  return Int16Array.from(samples, (x) => Math.max(-32768, Math.min(Math.round(x * 32768), 32767)));
}

async function hear(open, doing) {
  if (source) {
    source.isStopped = true;
    await source.done;
    if (source) return;
  }
  const { promise: done, resolve } = Promise.withResolvers();
  source = { isStopped: false, nResults: 0, done };
  showState(doing);
  byId("error").textContent = "";
  let audio, outcome = "";
  try {
    if (!(await checkGrammar())) return grammar.focus();
    audio = await open();
    const client = new Client({ sample_rate: audio.rate, grammar: typedGrammar(), noise: true });
    source.client = client;
    points = [];
    for (let samples; !source.isStopped && (samples = await audio.next()); ) {
      const reply = await client.ask(asPcm(samples));
      showLevels(samples, reply.noise_db);
      showResult(reply);
    }
    showResult(await client.ask(EOF));
    outcome = source.nResults ? "" : "No command was heard.";
  } catch (error) {
    byId("error").textContent = error.message;
  } finally {
    audio?.close();
    source.client?.close();
    source = null;
    showState(outcome);
    resolve();
  }
}

function showState(message) {
  byId("status").textContent = message || "or drop one on the page";
  byId("listen").textContent = source ? "Stop" : "Listen";
  byId("listen").classList.toggle("running", Boolean(source));
}

function hearFile(file) {
  if (file) hear(() => openFile(file), `Reading ${file.name}`);
}

async function start() {
  settings = await (await fetch(`settings.json${location.search}`)).json();
  if (!grammar.value) grammar.value = settings.grammar;
  let typing;
  grammar.oninput = () => {
    byId("marks").replaceChildren();
    clearTimeout(typing);
    typing = setTimeout(checkGrammar, TYPING_PAUSE_MS);
  };
  grammar.onscroll = () => (byId("marks").scrollTop = grammar.scrollTop);
  byId("listen").onclick = () => {
    if (source) source.isStopped = true;
    else hear(openMicrophone, settings.wake ? `Listening for “${settings.wake}”` : "Listening");
  };
  byId("choose").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    hearFile(target.files[0]);
    target.value = "";
  };
  document.ondragover = document.ondragleave = document.ondrop = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") hearFile(event.dataTransfer.files[0]);
  };
  new ResizeObserver(drawChart).observe(byId("chart"));
  byId("listen").disabled = byId("choose").disabled = false;
}

start().catch((error) => (byId("error").textContent = `The page cannot start: ${error.message}`));
