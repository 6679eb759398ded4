// The page's address says what it shows, so that it can be shared and the Back button works. All of it lies after the
// #, which a browser sends to no server, and the token is never in it.

// Returns what the address holds of index, like, vector, where, attributes, rank and log, as text.
export const readAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

// The rank that the address holds, if it is about the same order of the rows.
export function rankIn(fields) {
  const now = readAddress();
  const same = ["index", "like", "vector", "where"].every((name) => now[name] === fields[name]);
  return same && /^[1-9]\d*$/.test(now.rank) ? Number(now.rank) : undefined;
}

// Another rank or axis replaces the entry in the history; another order adds one.
export function writeAddress(fields) {
  const address = `#${new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined))}`;
  try {
    if (rankIn(fields) || readAddress().rank === undefined) history.replaceState(null, "", address);
    else history.pushState(null, "", address);
  } catch {
    // Some browsers refuse changes that come too quickly, as in a long drag. The next one catches up.
  }
}
