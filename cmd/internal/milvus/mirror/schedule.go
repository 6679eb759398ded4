package mirror

import (
	"context"
	"errors"
	"time"

	"github.com/rankseek/rankseek/internal/milvusconn"
)

const (
	firstRetry = 200 * time.Millisecond
	// A collection that is missing or not loaded costs Milvus little to ask about. Other failures may come at the end
	// of a long reading.
	awaitedRetry, lastRetry = time.Second, 15 * time.Second
	// A collection that has only just appeared is likely being filled, and not through the front. Its keys are compared
	// after pauses that double between these two.
	firstLook, lastLook = time.Second, 3 * time.Minute
)

// A schedule holds when the keeper's passes fall due. A zero time is never.
type schedule struct {
	interval              time.Duration
	retry, look, complete time.Time
	retryPause, lookPause time.Duration
}

func newSchedule(interval time.Duration, restarted bool) *schedule {
	s := &schedule{interval: interval, retryPause: firstRetry}
	if restarted {
		s.complete = time.Now()
	}
	return s
}

// record takes the outcome of a pass that has just ended.
func (s *schedule) record(now time.Time, depth depth, complete bool, err error) {
	if s.retry = (time.Time{}); err != nil {
		pause := s.retryPause
		if awaited(err) {
			pause = min(pause, awaitedRetry)
		}
		if errors.Is(err, milvusconn.ErrNoCollection) {
			s.lookPause = firstLook
		}
		s.retry, s.retryPause = now.Add(pause), min(2*s.retryPause, lastRetry)
		return
	}
	if s.retryPause = firstRetry; complete {
		if s.complete = (time.Time{}); s.interval > 0 {
			s.complete = now.Add(s.interval)
		}
	}
	if complete || depth >= everyKey {
		if s.look = (time.Time{}); s.lookPause > 0 && s.lookPause <= lastLook {
			s.look, s.lookPause = now.Add(s.lookPause), 2*s.lookPause
		}
	}
}

// next returns the time and depth of the next pass. After a failure, nothing comes before the retry.
func (s *schedule) next() (time.Time, depth) {
	switch {
	case !s.retry.IsZero():
		return s.retry, layoutOnly
	case !s.look.IsZero() && (s.complete.IsZero() || s.look.Before(s.complete)):
		return s.look, everyKey
	}
	return s.complete, everyRow
}

// wait returns the depth that is due, when a pass is or the bell rings.
func (s *schedule) wait(ctx context.Context, bell bell) depth {
	at, depth := s.next()
	var due <-chan time.Time
	if !at.IsZero() {
		due = time.After(time.Until(at))
	}
	select {
	case <-ctx.Done():
	case <-bell:
	case <-due:
	}
	if at.IsZero() || time.Now().Before(at) {
		return layoutOnly
	}
	return depth
}
