// The form, the requests and the table. Text from the server reaches the page only as textContent, and ids stay
// strings, since JavaScript rounds integers beyond 2^53.
import { Chart, formatRank, formatScore, ranksToPlot } from "./chart.js";

const pageSize = 15;
const scoreNames = { l2: "Euclidean distance", cosine: "cosine distance", ip: "inner product", linear: "weighted sum" };
const $ = (id) => document.getElementById(id);
const chart = new Chart($("chart"), pageSize, seek);

let indexes = [];
let view = null; // the plotted order: {index, query, snapshot, total, rank, shown, loading}
let requests = new AbortController(); // of the present view; the server stops work on those that are dropped

const selected = () => indexes[$("index").selectedIndex];
const counted = (n, noun) => `${formatRank(n)} ${noun}${n === 1 ? "" : "s"}`;

async function call(path, body) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  if ($("token").value) headers.Authorization = `Bearer ${$("token").value}`;
  const options = { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), signal: requests.signal };
  const response = await fetch(`v1/indexes${path}`, options);
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { code: answer.code });
  return answer;
}

const pathOf = (index) => `/${encodeURIComponent(index.name)}`;
const ask = (index, op, body) => call(`${pathOf(index)}/${op}`, { ...body, ids_as_strings: true });

function say(text, calm = false) {
  Object.assign($("message"), { textContent: text, hidden: !text, className: calm ? "calm" : "" });
}

function report(error) {
  if (error.name === "AbortError") return;
  if (error.code === "unauthenticated") {
    $("login").hidden = false;
    $("token").focus();
    if (!$("token").value) return say("This server needs a token.", true);
  }
  say(error instanceof TypeError ? `The server could not be reached (${error.message}).` : error.message);
}

// Runs an action that replaces the view, dropping whatever the last one was still waiting for.
async function restart(action) {
  requests.abort();
  const mine = (requests = new AbortController());
  view = null;
  say("");
  document.body.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") $("result").hidden = true;
    report(error);
  }
  if (requests === mine) document.body.ariaBusy = "false";
}

async function connect() {
  ({ indexes } = await call(""));
  $("login").hidden = indexes.length > 0 || !$("token").value;
  $("query").hidden = indexes.length === 0;
  $("index").replaceChildren(...indexes.map((index) => new Option(index.name)));
  if (indexes.length === 0) return say("There is no index to show.", true);
  await plotRandom();
}

function describe() {
  const index = selected();
  const byID = $("kind").value === "like";
  const columns = index.columns ? `columns ${index.columns.join(", ")}` : counted(index.dim, "dimension");
  $("about").textContent = `${counted(index.rows, "row")} · ${columns} · ${scoreNames[index.metric]}`;
  $("text-label").textContent = byID ? "Id" : index.metric === "linear" ? "Weights" : "Vector";
  $("text").placeholder = byID ? "the id of a stored row" : `${counted(index.dim, "number")}, separated by commas or spaces`;
}

function readQuery() {
  const text = $("text").value;
  if ($("kind").value === "like") return { like: selected().string_ids ? text : text.trim() };
  const items = text.split(/[\s,;[\]()]+/).filter(Boolean);
  const wrong = items.find((item) => !Number.isFinite(Number(item)));
  if (wrong !== undefined) throw new Error(`"${wrong}" is not a finite number.`);
  return { vector: items.map(Number) };
}

async function plotRandom() {
  const index = Object.assign(selected(), await call(pathOf(selected())));
  describe();
  if (index.rows === 0) {
    $("result").hidden = true;
    return say("This index is empty. Upsert some rows, then plot.", true);
  }
  const vector = Array.from({ length: index.dim }, () => Math.random() - 0.5);
  const { rows } = await ask(index, "at", { vector, quantile: Math.random() });
  await plotLike(rows[0].id);
}

function plotLike(id) {
  $("kind").value = "like";
  $("text").value = id;
  return plot({ like: id });
}

// The curve and every page read one snapshot, so they agree while the index is being written to.
async function plot(query, rank) {
  const index = selected();
  const { snapshot, total } = await ask(index, "snapshot", {});
  index.rows = total;
  describe();
  if (total === 0) throw new Error("This index is empty.");
  const { rows } = await ask(index, "at", { ...query, snapshot, rank: ranksToPlot(total) });
  view = { index, query, snapshot, total };
  $("result").hidden = false;
  chart.plot(rows, total, scoreNames[index.metric]);
  await seek(Math.min(rank ?? Math.ceil(total / 2), total));
}

// Shows the rows about a rank. One request runs at a time, and a drag skips the ranks that it passed meanwhile.
async function seek(rank) {
  const v = view;
  if (!v || rank === v.rank) return;
  v.rank = rank;
  chart.mark(rank);
  $("rank").value = formatRank(rank);
  $("total").textContent = `of ${formatRank(v.total)} · top ${Number(((100 * rank) / v.total).toPrecision(3))}%`;
  if (v.loading) return;
  v.loading = true;
  try {
    do {
      v.shown = v.rank;
      const offset = Math.max(Math.min(v.shown - 1 - (pageSize >> 1), v.total - pageSize), 0);
      const start = performance.now();
      const { rows } = await ask(v.index, "page", { ...v.query, snapshot: v.snapshot, offset, limit: pageSize });
      $("took").textContent = `Exact, in ${Math.ceil(performance.now() - start)} ms.`;
      $("rows").replaceChildren(...rows.map((row) => tableRow(row, row.rank === v.shown)));
      if (v.shown === v.rank) chart.mark(v.rank, rows.find((row) => row.rank === v.rank).score);
    } while (v.shown !== v.rank);
    say("");
  } catch (error) {
    if (error.code === "snapshot_expired") restart(() => plot(v.query, v.rank));
    else report(error);
  } finally {
    v.loading = false;
  }
}

function tableRow(row, current) {
  const tr = Object.assign(document.createElement("tr"), { className: current ? "current" : "" });
  const button = Object.assign(document.createElement("button"), { textContent: row.id, title: row.id });
  button.addEventListener("click", () => restart(() => plotLike(row.id)));
  tr.insertCell().textContent = formatRank(row.rank);
  tr.insertCell().append(button);
  Object.assign(tr.insertCell(), { textContent: formatScore(row.score, 8), title: row.score });
  return tr;
}

function jump() {
  if (!view) return;
  const rank = Number($("rank").value.replace(/[\s,_]/g, ""));
  if (!Number.isInteger(rank) || rank === 0 || Math.abs(rank) > view.total) {
    return say(`A rank is a whole number from 1 to ${formatRank(view.total)}; -1 is the last row.`);
  }
  seek(rank < 0 ? view.total + 1 + rank : rank);
}

function onSubmit(id, action) {
  $(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

onSubmit("login", () => restart(connect));
onSubmit("query", () => restart(() => plot(readQuery())));
onSubmit("jump", jump);
$("random").addEventListener("click", () => restart(plotRandom));
$("index").addEventListener("change", () => restart(plotRandom));
$("log").addEventListener("change", () => (chart.logarithmic = $("log").checked));
$("kind").addEventListener("change", () => {
  $("text").value = "";
  describe();
});
restart(connect);
