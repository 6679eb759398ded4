// The requests to the server. Ids stay strings, since JavaScript rounds integers beyond 2^53.

let requests = new AbortController(); // the server stops work on those that are dropped

// Drops the requests that are under way, and returns the signal of those that follow.
export function dropRequests() {
  requests.abort();
  requests = new AbortController();
  return requests.signal;
}

// A BigInt keeps every digit of a large attribute, in the browsers that show a reviver its source.
function keepDigits(_, value, context) {
  const large = typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source);
  return large ? BigInt(context.source) : value;
}

export async function call(path, body) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  const token = document.getElementById("token").value;
  if (token) headers.Authorization = `Bearer ${token}`;
  const options = { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), signal: requests.signal };
  const response = await fetch(`v1/indexes${path}`, options);
  const answer = JSON.parse(await response.text(), keepDigits);
  if (!response.ok) throw Object.assign(new Error(answer.error), { code: answer.code });
  for (const row of answer.rows?.length ? answer.rows : []) row.score = Number(row.score);
  return answer;
}

export const pathOf = (index) => `/${encodeURIComponent(index.name)}`;
export const ask = (index, op, body) => call(`${pathOf(index)}/${op}`, { ...body, ids_as_strings: true });
