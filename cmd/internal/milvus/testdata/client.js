// The Node SDK as a user runs it. The Go test passes the ends of a range and a setting, and judges what this prints.
const { MilvusClient } = require("@zilliz/milvus2-sdk-node");

const [ends, setting] = process.argv.slice(2).map((text) => JSON.parse(text));
const client = new MilvusClient({ address: setting.front, token: setting.token || undefined, logLevel: "error" });
const common = { collection_name: setting.name, data: [setting.query] };

const hits = (page) => page.map((hit) => ({ id: Number(hit.id), score: hit.score }));

async function search(options) {
  const { status, results } = await client.search({ ...common, offset: 17000, limit: 20, ...options });
  if (status.error_code !== "Success") throw new Error(status.reason);
  if (results.some((hit) => hit.tag === undefined)) throw new Error("a hit lacks its fields");
  return hits(results);
}

async function iterate(options) {
  const found = [];
  for await (const page of await client.searchIterator({ ...common, ...options })) found.push(...hits(page));
  return found;
}

async function main() {
  const found = {
    deep: await search({}),
    stray: await search({ metric_type: setting.metric.toLowerCase(), params: { nlist: 128, index_type: "FLAT" } }),
    range: await search({ params: ends }),
    iterated: await iterate({ batchSize: 900, limit: 5000 }),
    filtered: await iterate({ batchSize: 700, filter: "tag == 3", output_fields: ["id"] }),
  };
  await client.closeConnection();
  process.stdout.write(JSON.stringify(found));
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
