package server

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/rankseek/rankseek/ann"
)

// watchEvery is how often a server looks for another process's writes, and for trouble.
const watchEvery = time.Second

// Watch keeps the indexes that another process writes up to date, and logs each change in an
// index's health, until ctx ends.
func (s *Server) Watch(ctx context.Context) {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for _, name := range s.names() {
			s.use(name, s.look)
		}
	}
}

// look refreshes an index once.
func (s *Server) look(ix *served) {
	if err := ix.index.Refresh(); err != nil && !errors.Is(err, ann.ErrReplaced) {
		ix.stale.Store(&err)
	} else {
		ix.stale.Store(nil)
	}
	_ = s.checkHealth(ix) // for the log
}

// checkHealth returns what is wrong with an index, and logs it if that is news.
func (s *Server) checkHealth(ix *served) error {
	err := ix.health()
	text := ""
	if err != nil {
		text = err.Error()
	}
	switch told, _ := ix.told.Swap(text).(string); {
	case told == text:
	case err == nil:
		s.log.Info("the index is healthy again", "index", ix.name)
	case errors.Is(err, ann.ErrReplaced):
		s.log.Error("the index's directory was replaced, so writes are refused and queries read the old rows. "+wayToReload,
			"index", ix.name, "error", err)
	default:
		s.log.Error("the index is in trouble, and its last good state is served",
			"index", ix.name, "error", err)
	}
	return err
}

const wayToReload = "To serve what is there now, POST to the index's reload route"

func (ix *served) health() error {
	if stale := ix.stale.Load(); stale != nil {
		return *stale
	}
	err := ix.index.Health()
	if ix.mode == ReadOnly && errors.Is(err, ann.ErrReplaced) {
		return nil // the next refresh follows the path
	}
	return err
}

type healthAnswer struct {
	Status   string            `json:"status" doc:"ok; degraded, if a merge or a refresh fails; or replaced, with status 503."`
	Version  string            `json:"version,omitempty"`
	Problems map[string]string `json:"problems,omitempty" doc:"By index, for those that the caller may see."`
	Error    string            `json:"error,omitempty" doc:"With status 503, as in any error."`
	Code     string            `json:"code,omitempty"`
}

// health needs no token, so it names an index only to a caller who may see it.
func health(x *exchange) (any, error) {
	s := x.server
	answer := healthAnswer{Status: "ok", Version: s.config.Version, Problems: map[string]string{}}
	for _, name := range s.names() {
		var err error
		if s.use(name, func(ix *served) { err = s.checkHealth(ix) }); err == nil {
			continue
		}
		if s.checkToken(x.r) == nil && s.authorize(x.r, name) == nil {
			answer.Problems[name] = err.Error()
		}
		if errors.Is(err, ann.ErrReplaced) {
			answer.Status, answer.Code = "replaced", "replaced"
			answer.Error = "the directory of an index was replaced, so it takes no writes. " + wayToReload
		} else if answer.Status == "ok" {
			answer.Status = "degraded"
		}
	}
	if answer.Code != "" {
		x.status = http.StatusServiceUnavailable
	}
	return answer, nil
}
