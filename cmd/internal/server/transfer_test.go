package server

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// begin sends the head of a request and as much of its body as is given, on a connection of its own.
func (f *fixture) begin(route string, length int, body string) net.Conn {
	f.t.Helper()
	conn, err := net.Dial("tcp", f.web.Listener.Addr().String())
	check(f.t, err)
	f.t.Cleanup(func() { conn.Close() })
	_, err = fmt.Fprintf(conn, "POST /v1/indexes/%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n"+
		"Expect: 100-continue\r\n\r\n", route, length)
	check(f.t, err)
	// Once the server asks for the body, it is known to be reading it.
	_, err = io.ReadFull(conn, make([]byte, len("HTTP/1.1 100 Continue\r\n\r\n")))
	check(f.t, err)
	_, err = io.WriteString(conn, body)
	check(f.t, err)
	return conn
}

func statusOn(t *testing.T, conn net.Conn) int {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	check(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

// age makes every open transfer look as if it had not moved for long, once there are n.
func (f *fixture) age(n int) {
	all := &f.gate.transfers
	eventually(f.t, "the transfers are open", func() bool {
		all.mu.Lock()
		defer all.mu.Unlock()
		for t := range all.open {
			t.moved = time.Now().Add(-2 * stallTime)
		}
		return len(all.open) == n
	})
}

func TestStalledUploadsHoldNoSlot(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Queue: 2}})
	index := f.add("x", line(3), l2)
	const body = `{"like":1}`
	var stalled []net.Conn
	for range 5 {
		stalled = append(stalled, f.begin("x/count", len(body), body[:1]))
	}
	equal(t, f.ok("x/count", body).Count, 3)
	f.Set("x", index, ReadWrite) // would wait for them, if they held the index

	_, err := io.WriteString(stalled[0], body[1:])
	check(t, err)
	equal(t, statusOn(t, stalled[0]), http.StatusOK)
}

func TestStalledUploadsGiveUpTheirMemory(t *testing.T) {
	const size = freeBytes + 4*transferStep + 1
	f := newFixture(t, Config{Limits: Limits{Body: size}})
	f.add("x", line(3), l2)
	body := `{"like":1}` + strings.Repeat(" ", size-len(`{"like":1}`))
	var stalled []net.Conn
	for range largestAtOnce {
		stalled = append(stalled, f.begin("x/count", size, body[:size-1]))
	}
	eventually(t, "they are charged", func() bool { return f.gate.bytes.used.Load() == largestAtOnce*4*transferStep })
	f.age(largestAtOnce)
	equal(t, f.ok("x/count", body).Count, 3)

	statuses := map[int]int{}
	for _, conn := range stalled {
		_, _ = io.WriteString(conn, " ") // one has been cut off
		statuses[statusOn(t, conn)]++
	}
	equal(t, statuses, map[int]int{http.StatusOK: largestAtOnce - 1, http.StatusRequestTimeout: 1})
}

func TestUnreadAnswersHoldNoSlot(t *testing.T) {
	f := newFixture(t, Config{Limits: Limits{Queue: 1, Body: 2 * freeBytes}})
	f.add("x", line(5000), l2)
	large := `{"limit":5000,"queries":[[0]` + strings.Repeat(",[0]", 99) + `]}` // 20 MB, more than a socket holds
	f.begin("x/page", len(large), large)
	f.age(1)
	equal(t, f.ok("x/count", `{"like":1}`).Count, 5000)
	eventually(t, "its memory goes to another request", func() bool {
		return f.post("x/count", `{"like":1}`+strings.Repeat(" ", freeBytes)).status == http.StatusOK
	})
}
