// Package search answers queries over the segments of an index: it brackets the wanted ranks by the sample, has the
// segments count and collect rows against the bracket, narrows what they collect, and checks the answer by counting.
package search

import (
	"errors"

	"github.com/rankseek/rankseek/internal/engine/key"
	"github.com/rankseek/rankseek/internal/engine/segment"
)

// A Window is the ranks from First to Last, counted from 1.
type Window struct{ First, Last int }

func (w Window) size() int { return w.Last - w.First + 1 }

// A Kind is what a Job asks for.
type Kind uint8

// The kinds, with the fields that each reads and sets.
const (
	Select   Kind = iota // Windows → Hits
	Band                 // Min, Max, Offset, Limit → Hits, Count
	Count                // Min, Max → Count
	Rank                 // Rows[0] → Hits[0], Best, Worst
	Estimate             // Windows[0].First → Hits[0], RankError, Confidence
	Score                // Rows → Hits
)

// A Job is one question, and room for its answer. Run trusts the question.
type Job struct {
	Query         []float64 // finite, of the right dimension, and rounded to the stored type
	Kind          Kind
	Windows       []Window      // within the live rows, ascending and disjoint
	Min, Max      float64       // scores; an infinity is a missing end
	Offset, Limit int           // a negative Limit is all
	Rows          []segment.Ref // live rows

	Hits        []Hit // in rank order; its memory is reused
	Count       int
	Best, Worst int
	RankError   int
	Confidence  float64
	Stats       Stats
	Err         error // what went wrong with this job alone
}

// A Hit is a row of an answer.
type Hit struct {
	Rank  int
	ID    key.ID
	Score float64
}

// Stats is the engine's side of ann.Stats, which describes the fields.
type Stats struct {
	Sampled   int
	Balls     int
	Codes     [3]int
	Narrowed  int
	Scored    int
	Retries   int
	BytesRead int64
}

func (s *Stats) add(other Stats) {
	s.Sampled += other.Sampled
	s.Balls += other.Balls
	for plane, rows := range other.Codes {
		s.Codes[plane] += rows
	}
	s.Narrowed += other.Narrowed
	s.Scored += other.Scored
	s.Retries += other.Retries
	s.BytesRead += other.BytesRead
}

func statsOf(t *segment.Tally) Stats {
	return Stats{Balls: t.Balls, Codes: t.Settled, Narrowed: t.Narrowed, Scored: t.Scored, BytesRead: int64(t.Bytes)}
}

// ErrOverflow is a job's error when its weights take some row's score beyond float64.
var ErrOverflow = errors.New("these weights take a row's score beyond float64: scale them down")
