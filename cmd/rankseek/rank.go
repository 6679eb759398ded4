package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

func init() { register(newRankCommand) }

func newRankCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rank INDEX QUERY (--id ID | --ids FILE)",
		Short: "Print where a known row stands",
		Long:  "Print where a known row stands. The ranks from best to worst have the same score.",
		Example: `  rankseek rank words --like 42 --id 7
  rankseek rank words --queries questions.npy --ids answers.txt`,
	}
	var id, path string
	cmd.Flags().StringVar(&id, "id", "", "the row's `ID`, for every query")
	cmd.Flags().StringVar(&path, "ids", "", "a `FILE` with one id for each query, one a line")
	return newQueryCommand(cmd, operation{
		columns: []string{"rank", "id", "score", "best", "worst"},
		request: func(cmd *cobra.Command) (ann.Request, error) {
			return ann.Request{Op: ann.OpRank}, needOneFlag(cmd, "id", "ids")
		},
		subjects: func(cmd *cobra.Command, stringIDs bool) (s *subjects, err error) {
			s = new(subjects)
			if path == "" {
				s.same, err = ann.ParseID(id, stringIDs)
			} else {
				s.file, err = openIDFile(cmd, path, stringIDs)
			}
			return s, err
		},
		print: func(out *printer, query int, result *ann.Result) {
			s := result.Standing
			out.line(query, s.Rank, s.ID, s.Score, s.Best, s.Worst)
		},
	})
}

// subjects are the rows that the queries ask about: the same for all, or each line of a file in turn.
type subjects struct {
	same ann.ID
	file *idFile
}

func (s *subjects) next(query int) (ann.ID, error) {
	if s.file == nil {
		return s.same, nil
	}
	id, err := s.file.next()
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s has no id for query %d: --ids needs one id for each query", s.file.path, query)
	}
	return id, err
}

// finish checks that no id is left over after so many queries.
func (s *subjects) finish(queries int) error {
	if s == nil || s.file == nil {
		return nil
	}
	if _, err := s.file.next(); errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s has more ids than there are queries (%d): --ids needs one id for each query", s.file.path, queries)
}

func (s *subjects) close() {
	if s.file != nil {
		_ = s.file.file.Close() // only read
	}
}
