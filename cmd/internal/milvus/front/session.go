package front

import (
	"errors"
	"sync"
	"time"

	"github.com/rankseek/rankseek/cmd/internal/milvus/mirror"
	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	sessionIdle = 30 * time.Minute // no client says when it has finished
	maxSessions = 4096             // beyond it, the one that has been idle longest ends

	// A timestamp is milliseconds above a count of 18 bits. A session's has the top six of those set, which Milvus's own
	// count does not reach, nor a client that makes one up from its clock.
	countBits   = 18
	sessionMark = 0x3f << 12
)

var errSessionLost = errors.New("this iterator's snapshot is gone, after a restart or 30 idle minutes: start a new one")

// A session is the state of the mirror that an iterator reads. Milvus pins an iterator to a timestamp, which every
// client sends back with each page, so a session is named by one.
type session struct {
	id        milvusconn.Timestamp
	mirror    *mirror.Mirror
	view      *mirror.View
	irregular sync.Map // a selection and a vector: their *irregularHits

	// sessions.mu guards these.
	users int // the pages being made, and one until it ends
	used  time.Time
	timer *time.Timer
}

func isSession(id milvusconn.Timestamp) bool { return id&sessionMark == sessionMark }

type sessions struct {
	mu   sync.Mutex
	open map[milvusconn.Timestamp]*session
	last milvusconn.Timestamp
}

// begin takes over a view. Release the session after the page.
func (all *sessions) begin(m *mirror.Mirror, view *mirror.View) *session {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open == nil {
		all.open = map[milvusconn.Timestamp]*session{}
	}
	if len(all.open) >= maxSessions {
		var idlest *session
		for _, s := range all.open {
			if idlest == nil || s.used.Before(idlest.used) {
				idlest = s
			}
		}
		all.end(idlest)
	}
	// By this machine's clock, so that no name comes again after a restart.
	all.last = max(all.last+1, milvusconn.Timestamp(time.Now().UnixMilli())<<countBits) | sessionMark
	s := &session{id: all.last, mirror: m, view: view, users: 2, used: time.Now()}
	s.timer = time.AfterFunc(sessionIdle, func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		all.end(s)
	})
	all.open[s.id] = s
	return s
}

// resume finds a session of a mirror. Release it after the page.
func (all *sessions) resume(m *mirror.Mirror, id milvusconn.Timestamp) (*session, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.open[id]
	if s == nil || s.mirror != m {
		return nil, errSessionLost
	}
	s.users, s.used = s.users+1, time.Now()
	s.timer.Reset(sessionIdle)
	return s, nil
}

func (all *sessions) release(s *session) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s.leave()
}

func (s *session) leave() {
	if s.users--; s.users == 0 {
		s.view.Close()
	}
}

// end forgets a session. The caller holds mu.
func (all *sessions) end(s *session) {
	if all.open[s.id] == s {
		delete(all.open, s.id)
		s.timer.Stop()
		s.leave()
	}
}

func (all *sessions) close() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, s := range all.open {
		all.end(s)
	}
}
