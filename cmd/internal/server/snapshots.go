package server

import (
	"crypto/rand"
	"net/http"
	"sync"
	"time"

	"github.com/rankseek/rankseek/ann"
)

// A pin holds one state of an index open, for a token and for the queries that are reading it.
type pin struct {
	*ann.Snapshot
	token string

	// Guarded by snapshots.mu.
	refs    int  // the table counts as one
	claimed bool // a client has sent the token back, or asked for one outright
	holds   int  // times that a private caller has asked for it and not released it; meanwhile it never ends
	used    time.Time
	expiry  *time.Timer
}

// snapshots is the table of an index's tokens. Every answer offers a token, so under a stream of
// writes most are never used. Offered and claimed tokens are therefore capped apart, and the first
// cannot push out the second.
type snapshots struct {
	index *ann.Index
	ttl   time.Duration
	limit int

	mu      sync.Mutex
	byToken map[string]*pin
	claimed int
	newest  *pin // nil once it has left the table
}

func newSnapshots(index *ann.Index, l Limits) *snapshots {
	return &snapshots{index: index, ttl: l.SnapshotTTL, limit: l.Snapshots, byToken: map[string]*pin{}}
}

// latest pins the present state. Callers that see the same state share a pin, and so a token and a
// pass.
func (s *snapshots) latest() (*pin, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	snapshot, err := s.index.Snapshot()
	if err != nil {
		return nil, err
	}
	if s.newest != nil && s.newest.Version() == snapshot.Version() {
		_ = snapshot.Close() // it only drops a reference to what newest holds
	} else {
		p := &pin{Snapshot: snapshot, token: rand.Text(), refs: 1, used: time.Now()}
		p.expiry = time.AfterFunc(s.ttl, func() { s.expire(p) })
		s.byToken[p.token], s.newest = p, p
		s.trim(p)
	}
	s.newest.refs++
	s.newest.used = time.Now()
	return s.newest, nil
}

// claim pins the state that a token names, and renews the token.
func (s *snapshots) claim(token string) (*pin, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.byToken[token]
	if p == nil {
		return nil, failf(http.StatusGone,
			"the snapshot has expired or is unknown: a token lives for %v after its last use, "+
				"while it is among the latest %d, and not across a restart. Start again without it", s.ttl, s.limit)
	}
	p.refs++
	p.used = time.Now()
	if !p.claimed {
		p.claimed = true
		s.claimed++
		s.trim(p)
	}
	return p, nil
}

// retain adds a reference to a pin that the caller holds.
func (s *snapshots) retain(p *pin) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p.refs++
}

func (s *snapshots) release(p *pin) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p.used = time.Now()
	p.unref()
}

func (p *pin) unref() {
	if p.refs--; p.refs == 0 {
		_ = p.Close() // nobody is left to tell, and a failed unmap loses no data
	}
}

// trim drops the least recently used token of the kind that added has just joined, if there are too
// many.
func (s *snapshots) trim(added *pin) {
	count := s.claimed
	if !added.claimed {
		count = len(s.byToken) - s.claimed
	}
	if count <= s.limit {
		return
	}
	var oldest *pin
	for _, p := range s.byToken {
		if p != added && p.holds == 0 && p.claimed == added.claimed &&
			(oldest == nil || p.used.Before(oldest.used)) {
			oldest = p
		}
	}
	if oldest != nil {
		s.drop(oldest)
	}
}

func (s *snapshots) expire(p *pin) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch left := s.ttl - time.Since(p.used); {
	case s.byToken[p.token] == nil:
	case left > 0:
		p.expiry.Reset(left)
	case p.refs > 1 || p.holds > 0:
		p.expiry.Reset(s.ttl)
	default:
		s.drop(p)
	}
}

func (s *snapshots) drop(p *pin) {
	delete(s.byToken, p.token)
	if p.claimed {
		s.claimed--
	}
	if s.newest == p {
		s.newest = nil
	}
	p.expiry.Stop()
	p.unref()
}

func (s *snapshots) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.byToken)
}

func (s *snapshots) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.byToken {
		s.drop(p)
	}
}

// hold changes the number of holds on a token, if it is alive. Without any, it expires as others
// do.
func (s *snapshots) hold(token string, change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.byToken[token]; p != nil && p.holds+change >= 0 {
		p.holds += change
	}
}
