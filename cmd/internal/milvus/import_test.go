package milvus_test

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/milvus-io/milvus-sdk-go/v2/entity"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/milvus/milvustest"
	"github.com/rankseek/rankseek/cmd/internal/milvus/remote"
)

// imported runs `rankseek milvus import`, and checks that the index holds just the rows that keep accepts.
func (tb *table) imported(t *testing.T, keep func(row) bool, flags ...string) (output string) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "index")
	output, status := rankseek(t, append([]string{"milvus", "import", "--collection", tb.name, "-o", dir}, flags...)...)
	if status != 0 {
		t.Fatalf("status %d: %s", status, output)
	}
	index := must(ann.Open(dir))(t)
	defer index.Close()
	if got, want := index.Info().Metric.String(), strings.ToLower(string(tb.metric)); got != want {
		t.Errorf("the metric is %s, want %s", got, want)
	}
	for record, err := range index.Records(t.Context()) {
		check(t, err)
		if want, ok := tb.rows[record.ID]; !ok || keep != nil && !keep(want) || !slices.Equal(record.Vector, want.vector) {
			t.Fatalf("key %q has %v, want %v", record.ID, record.Vector, want.vector)
		}
		want := tb.rows[record.ID]
		if tag := record.Attributes["tag"]; tb.admin != nil && tag != want.tag {
			t.Fatalf("key %q has the tag %v, want %v", record.ID, tag, want.tag)
		}
		if name := record.Attributes["_partition"]; len(tb.partitions) > 0 && name != cmp.Or(want.partition, "_default") {
			t.Fatalf("key %q is in the partition %v, want %q", record.ID, name, want.partition)
		}
	}
	if want := len(tb.order(someQuery, keep)); index.Len() != want {
		t.Fatalf("%d rows, want %d", index.Len(), want)
	}
	return output
}

func TestImportThroughDroppedConnections(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		n := 35000
		if server == milvustest.Lite {
			n = 17000 // it is slow
		}
		rows := withStringKeys(randomRows(1, 0, n))
		for i := range 300 {
			rows[i].partition = "few"
		}
		tb := table{server: server, metric: entity.COSINE, stringKeys: true, partitions: []string{"few"}, database: "shop"}
		check(t, dial(t, server.Address, server.Token, "").CreateDatabase(t.Context(), tb.database))
		tb = *tb.create(t, rows)

		link := milvustest.NewLink(t, server.Address, nil)
		link.DropEvery(900 << 10)
		tb.imported(t, nil, "--uri", "http://"+link.Address+"/shop", "--token", server.Token)
		if link.Drops.Load() == 0 {
			t.Error("no connection was dropped")
		}
		tb.imported(t, func(r row) bool { return r.partition == "few" }, "--uri", server.Address, "--token", server.Token, "--database", "shop", "--partition", "few")
	})
}

// Small pages make every key a boundary at some point, in each order that a server may hold them.
func TestScanReadsEachKeyOnce(t *testing.T) {
	onServers(t, func(t *testing.T, server *milvustest.Server) {
		ints := randomRows(1, -30, 60)
		ints[0].id, ints[1].id, ints[2].id = ann.IntID(math.MinInt64), ann.IntID(math.MinInt64+1), ann.IntID(math.MaxInt64-1)
		descending := randomRows(2, 0, 60)
		slices.SortFunc(descending, func(a, b row) int { return b.id.Compare(a.id) })
		conn := must(remote.Dial(server.Config()))(t)
		defer conn.Close()
		for _, rows := range [][]row{append(ints, randomRows(3, 1000, 1)...), append(descending, descending[5], descending[40]), withStringKeys(randomRows(4, 0, 60))} {
			tb := table{server: server, stringKeys: rows[0].id.IsString()}.create(t, rows)
			source := must(conn.Source(t.Context(), must(conn.Describe(t.Context(), tb.name))(t), "", 0))(t)
			at := must(conn.Now(t.Context()))(t)
			for _, pageRows := range []int{2, 7, 100} {
				var got []ann.ID
				must(conn.Scan(t.Context(), remote.Scan{Source: source, At: at, PageRows: pageRows}, func(page []remote.Row) error {
					for _, record := range page {
						if got = append(got, record.ID); !slices.Equal(record.Vector, tb.rows[record.ID].vector) {
							t.Errorf("key %q has another row's vector", record.ID)
						}
					}
					return nil
				}))(t)
				if want := tb.keys(); !slices.Equal(got, want) {
					t.Errorf("pages of %d: got %q, want %q", pageRows, got, want)
				}
			}
			fetched := 0
			check(t, conn.Fetch(t.Context(), source, at, []string{""}, tb.keys(), func(found []remote.Row, _ []ann.ID) error {
				fetched += len(found)
				return nil
			}))
			if fetched != len(tb.rows) {
				t.Errorf("by key: found %d of %d", fetched, len(tb.rows))
			}
		}
	})
}

func (tb *table) keys() []ann.ID {
	var keys []ann.ID
	for id := range tb.rows {
		keys = append(keys, id)
	}
	slices.SortFunc(keys, ann.ID.Compare)
	return keys
}

// Not parallel: no other test may change the server's privileges meanwhile.
func TestImportCredentialsTLSAndMistakes(t *testing.T) {
	server := milvustest.Standalone.Start(t)
	rows := randomRows(1, 0, 100)
	tb := table{server: server, metric: entity.IP}.create(t, append(rows, rows[3]))
	const password = "s3cret-Word"
	grant(t, tb, "importer", password, "Query", "IndexDetail")
	certificate, certFile, _ := milvustest.Certificate(t)
	secure := milvustest.NewLink(t, server.Address, certificate)

	output := tb.imported(t, nil, "--uri", "https://"+secure.Address, "--tls-ca", certFile, "--tls-server-name", "milvus.test", "--user", "importer", "--password", password)
	if !strings.Contains(output, "1 rows repeat a key") || !strings.Contains(output, "imported 100 rows") {
		t.Errorf("output: %s", output)
	}
	tb.imported(t, nil, "--uri", "http://importer:"+password+"@"+server.Address)

	dir := filepath.Join(t.TempDir(), "index")
	refused := func(want string, flags ...string) {
		t.Helper()
		output, status := rankseek(t, append([]string{"milvus", "import", "--collection", tb.name, "-o", dir, "--uri", server.Address}, flags...)...)
		if status == 0 || !strings.Contains(output, want) || strings.Contains(output, password) {
			t.Errorf("%v: status %d, want an error with %q and no password: %s", flags, status, want, output)
		}
		if _, err := os.Stat(dir); err == nil {
			t.Fatalf("%v left an index behind", flags)
		}
	}
	token := "--token=importer:" + password
	refused("credentials refused")
	refused("credentials refused", token+"x")
	refused("credentials refused", "--token", password)
	refused("certificate", token, "--uri", "https://"+secure.Address)
	refused("must look like", "--uri", "http://importer:"+password+"/@"+server.Address)
	refused("no such collection", token, "--collection", "absent")
	refused("it has vector (FloatVector)", token, "--field", "tag")
	refused("can be attributes are [tag]", token, "--attributes", "tag,colour")
	refused("nowhere", token, "--partition", "nowhere")
	secure.SetDown(true)
	refused("cannot reach Milvus at "+secure.Address, "--uri", "https://importer:"+password+"@"+secure.Address)

	// This server counts a row with the largest key, but no query returns it.
	tb.insert(t, tb.admin, row{id: ann.IntID(math.MaxInt64), vector: someQuery})
	refused("counts 102 rows", token)
	check(t, tb.admin.ReleaseCollection(t.Context(), tb.name))
	refused("load the collection first", token)
}

func TestImportChoosesAField(t *testing.T) {
	t.Parallel()
	server := milvustest.Lite.Start(t)
	ctx, admin := t.Context(), dial(t, server.Address, "", "")
	vector := func(name string, dim int64) *entity.Field {
		return entity.NewField().WithName(name).WithDataType(entity.FieldTypeFloatVector).WithDim(dim)
	}
	check(t, admin.CreateCollection(ctx, entity.NewSchema().WithName("two").WithField(vector("text", 2)).WithField(vector("image", dim)).
		WithField(entity.NewField().WithName("id").WithIsPrimaryKey(true).WithDataType(entity.FieldTypeInt64)), 1))
	must(admin.Insert(ctx, "two", "", entity.NewColumnInt64("id", []int64{5}),
		entity.NewColumnFloatVector("text", 2, [][]float32{{1, 2}}), entity.NewColumnFloatVector("image", dim, [][]float32{someQuery})))(t)
	check(t, admin.CreateIndex(ctx, "two", "text", must(entity.NewIndexFlat(entity.L2))(t), false))
	check(t, admin.CreateIndex(ctx, "two", "image", must(entity.NewIndexFlat(entity.IP))(t), false))
	check(t, admin.LoadCollection(ctx, "two", false))

	if output, _ := rankseek(t, "milvus", "import", "--uri", server.Address, "--collection", "two", "-o", t.TempDir()); !strings.Contains(output, "--field") {
		t.Errorf("the error should ask for a field: %s", output)
	}
	tb := &table{name: "two", metric: entity.IP, rows: map[ann.ID]row{ann.IntID(5): {vector: someQuery}}}
	tb.imported(t, nil, "--uri", server.Address, "--field", "image")
}
