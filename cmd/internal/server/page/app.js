// The forms, and what each of them does.
import { rankIn, readAddress, writeAddress } from "./address.js";
import { ask, call, dropRequests, pathOf } from "./api.js";
import { Chart, formatRank, ranksToPlot } from "./chart.js";
import { showRows } from "./table.js";

const pageSize = 15;
const shownByDefault = 8; // attributes
const scoreNames = { l2: "Euclidean distance", cosine: "cosine distance", ip: "inner product", linear: "weighted sum" };
const $ = (id) => document.getElementById(id);
const chart = new Chart($("chart"), pageSize, seek);

let indexes = [];
let view = null; // the plotted order: {index, query, attributes, address, snapshot, total, rank, shown, loading}

const selected = () => indexes[$("index").selectedIndex];
const namesOf = (index) => [...(index.attributes ?? []).map((attribute) => attribute.name), ...(index.columns ?? [])];
const counted = (n, noun) => `${formatRank(n)} ${noun}${n === 1 ? "" : "s"}`;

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
  const position = /filter, character (\d+):/.exec(error.message)?.[1];
  if (position) {
    const before = [...$("where").value].slice(0, position - 1).join("");
    $("where").focus();
    $("where").setSelectionRange(before.length, before.length + 1);
  }
  say(error instanceof TypeError ? `The server could not be reached (${error.message}).` : error.message);
}

// Runs an action that replaces the view, dropping whatever the last one was still waiting for.
async function restart(action) {
  const dropped = dropRequests();
  view = null;
  say("");
  document.body.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") $("result").hidden = true;
    report(error);
  }
  if (!dropped.aborted) document.body.ariaBusy = "false";
}

// Shows what the address asks for, or else a random row.
async function connect() {
  ({ indexes } = await call(""));
  $("login").hidden = indexes.length > 0 || !$("token").value;
  $("query").hidden = indexes.length === 0;
  $("index").replaceChildren(...indexes.map((index) => new Option(index.name, index.name)));
  if (indexes.length === 0) return say("There is no index to show.", true);
  const address = readAddress();
  const position = indexes.findIndex((index) => index.name === address.index);
  $("index").selectedIndex = Math.max(position, 0);
  describe();
  if (position < 0 && address.index !== undefined) throw new Error(`This server has no index named "${address.index}".`);
  $("where").value = address.where ?? "";
  $("attributes").value = address.attributes ?? "";
  chart.logarithmic = $("log").checked = address.log === "1";
  if (address.like === undefined && address.vector === undefined) return plotRandom();
  $("kind").value = address.like === undefined ? "vector" : "like";
  $("text").value = address.like ?? address.vector;
  const like = address.like !== undefined && { like: address.like }; // an input drops an id's line breaks
  await plot(like || readQuery(), /^[1-9]\d*$/.test(address.rank) ? Number(address.rank) : undefined);
}

function describe() {
  const index = selected();
  const byID = $("kind").value === "like";
  const columns = index.columns ? `columns ${index.columns.join(", ")}` : counted(index.dim, "dimension");
  const attributes = (index.attributes ?? []).map(({ name, type }) => `${name} (${type})`).join(", ");
  const facts = [counted(index.rows, "row"), columns, scoreNames[index.metric], attributes];
  $("about").textContent = facts.filter(Boolean).join(" · ");
  $("text-label").textContent = byID ? "Id" : index.metric === "linear" ? "Weights" : "Vector";
  $("text").placeholder = byID ? "the id of a stored row" : `${counted(index.dim, "number")}, separated by commas or spaces`;
  $("where").placeholder = `such as ${exampleFilter(index)}`;
  $("attributes").placeholder = namesOf(index).slice(0, shownByDefault).join(", ");
  $("attributes").parentElement.hidden = namesOf(index).length === 0;
}

function exampleFilter(index) {
  const tests = { int64: "> 10", float64: "< 80", string: 'like "a%"', bool: "== true", timestamp: '>= "2024-05-01"' };
  const columns = (index.columns ?? []).map((name) => ({ name, type: "float64" }));
  const usable = [...(index.attributes ?? []), ...columns].filter((a) => tests[a.type] && /^[a-z_]\w*$/i.test(a.name));
  const id = { name: "id", type: index.string_ids ? "string" : "int64" };
  return (usable.length ? usable.slice(0, 2) : [id]).map((a) => `${a.name} ${tests[a.type]}`).join(" and ");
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
async function plot({ like, vector }, rank) {
  const index = selected();
  const [where, named] = [$("where"), $("attributes")].map(({ value }) => (value.trim() ? value : undefined));
  const attributes = named?.split(",").map((name) => name.trim()).filter(Boolean) ?? namesOf(index).slice(0, shownByDefault);
  const { snapshot, total: stored } = await ask(index, "snapshot", {});
  index.rows = stored;
  describe();
  if (stored === 0) throw new Error("This index is empty.");
  const query = { like, vector, where, snapshot };
  const total = where ? (await ask(index, "count", query)).count : stored;
  if (total === 0) {
    $("result").hidden = true;
    return say("No row passes this filter.", true);
  }
  const { rows } = await ask(index, "at", { ...query, rank: ranksToPlot(total) });
  const address = { index: index.name, like, vector: vector?.join(" "), where, attributes: named };
  view = { index, query, attributes: attributes.length ? attributes : undefined, address, total };
  $("result").hidden = false;
  $("standing").textContent = "";
  chart.plot(rows, total, scoreNames[index.metric]);
  await seek(Math.min(rank ?? rankIn(address) ?? Math.ceil(total / 2), total));
}

function remember() {
  if (view?.rank) writeAddress({ ...view.address, rank: view.rank, log: $("log").checked ? 1 : undefined });
}

// Shows the rows about a rank. One request runs at a time, and a drag skips the ranks that it passed meanwhile.
async function seek(rank) {
  const v = view;
  if (!v || rank === v.rank) return;
  v.rank = rank;
  chart.mark(rank);
  $("rank").value = formatRank(rank);
  const share = Number(((100 * rank) / v.total).toPrecision(3));
  $("total").textContent = `of ${formatRank(v.total)}${v.query.where ? " that pass" : ""} · top ${share}%`;
  if (v.loading) return;
  v.loading = true;
  try {
    do {
      v.shown = v.rank;
      const offset = Math.max(Math.min(v.shown - 1 - (pageSize >> 1), v.total - pageSize), 0);
      const start = performance.now();
      const { rows } = await ask(v.index, "page", { ...v.query, attributes: v.attributes, offset, limit: pageSize });
      $("took").textContent = `Exact, in ${Math.ceil(performance.now() - start)} ms.`;
      showRows($("table"), rows, v.shown, (id) => restart(() => plotLike(id)));
      if (v.shown === v.rank) chart.mark(v.rank, rows.find((row) => row.rank === v.rank).score);
    } while (v.shown !== v.rank);
    say("");
    remember();
  } catch (error) {
    if (error.code === "snapshot_expired") return restart(() => plot(v.query, v.rank));
    if (v === view) $("table").tBodies[0].replaceChildren(); // those rows were of another rank or order
    report(error);
  } finally {
    v.loading = false;
  }
}

function jump() {
  if (!view) return;
  const rank = Number($("rank").value.replace(/[\s,_]/g, ""));
  if (!Number.isInteger(rank) || rank === 0 || Math.abs(rank) > view.total) {
    return say(`A rank is a whole number from 1 to ${formatRank(view.total)}; -1 is the last row.`);
  }
  seek(rank < 0 ? view.total + 1 + rank : rank);
}

async function locate() {
  const v = view;
  if (!v) return;
  const id = v.index.string_ids ? $("known").value : $("known").value.trim();
  $("standing").textContent = "";
  try {
    const { rank, best, worst } = await ask(v.index, "rank", { ...v.query, id });
    const ties = best < worst ? `; ranks ${formatRank(best)} to ${formatRank(worst)} tie` : "";
    $("standing").textContent = `Id ${id} is at rank ${formatRank(rank)}${ties}.`;
    say("");
    await seek(rank);
  } catch (error) {
    if (error.code === "snapshot_expired") restart(() => plot(v.query, v.rank).then(locate));
    else report(error);
  }
}

async function copyLink() {
  remember();
  try {
    await navigator.clipboard.writeText(location.href);
    say("The link is copied. It opens this query, filter and rank, and holds no token.", true);
  } catch {
    say("Copy the link from the address bar: it opens this query, filter and rank.", true);
  }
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
onSubmit("locate", locate);
$("copy").addEventListener("click", copyLink);
$("random").addEventListener("click", () => restart(plotRandom));
$("index").addEventListener("change", () => {
  $("where").value = $("attributes").value = "";
  restart(plotRandom);
});
$("log").addEventListener("change", () => {
  chart.logarithmic = $("log").checked;
  remember();
});
$("kind").addEventListener("change", () => {
  $("text").value = "";
  describe();
});
addEventListener("hashchange", () => restart(connect));
restart(connect);
