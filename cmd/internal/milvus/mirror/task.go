package mirror

import (
	"context"
	"log/slog"
)

// A task is work that several callers may wait for. It outlives them, so that impatient callers cannot keep it from
// ever ending.
type task struct {
	done chan struct{}
	err  error
}

func newTask() *task { return &task{done: make(chan struct{})} }

// end releases the waiters. A nil task has none.
func (t *task) end(err error) {
	if t != nil {
		t.err = err
		close(t.done)
	}
}

func (t *task) wait(ctx context.Context) error {
	select {
	case <-t.done:
		return t.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A bell wakes a worker, now or when it next listens.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// A complaint logs a worker's failure once, however often it repeats.
type complaint struct{ last string }

func (c *complaint) make(log *slog.Logger, message string, err error) {
	switch {
	case err == nil:
		c.last = ""
	case err.Error() != c.last:
		log.Warn(message, "error", err)
		c.last = err.Error()
	}
}
