package measure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
)

// Build prepares a method and records what that cost. If the method refuses the data, the index is nil
// and the record says why.
func Build(ctx context.Context, m method.Method, data *method.Data, env method.Env) (method.Index, result.Build, error) {
	record := result.Build{Method: m.Name, Kind: string(m.Kind), Peer: m.Peer, Threads: env.Threads}
	if err := ctx.Err(); err != nil {
		return nil, record, err
	}
	growth := watchMemory()
	start := time.Now()
	index, err := m.Build(ctx, data, env)
	elapsed := time.Since(start)
	if refusal, ok := errors.AsType[*method.Refusal](err); ok {
		record.Refused = refusal.Reason
		return nil, record, nil
	}
	if err != nil {
		return nil, record, fmt.Errorf("building %s: %w", m.Name, err)
	}
	info := index.Info()
	record.Settings, record.Bytes = info.Settings, info.Bytes
	record.Seconds = cmp.Or(info.BuildTime, elapsed).Seconds()
	record.PeakBytes = max(cmp.Or(info.PeakBytes, growth()), 0)
	return index, record, nil
}
