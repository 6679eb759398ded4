package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rankseek/rankseek/ann"
)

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
		subjects: func(cmd *cobra.Command, input *inputFlags, stringIDs bool) (s *subjects, err error) {
			s = &subjects{path: path}
			if path == "" {
				s.same, err = ann.ParseID(id, stringIDs)
			} else {
				s.ids, err = input.readIDs(cmd, path, stringIDs)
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
	path string
	ids  []ann.ID
}

func (s *subjects) of(query int) (ann.ID, error) {
	switch {
	case s.path == "":
		return s.same, nil
	case query < len(s.ids):
		return s.ids[query], nil
	}
	return ann.ID{}, fmt.Errorf("%s has no id for query %d: --ids needs one id for each query", s.path, query)
}

// finish checks that no id is left over after so many queries.
func (s *subjects) finish(queries int) error {
	if s == nil || len(s.ids) <= queries {
		return nil
	}
	return fmt.Errorf("%s has more ids (%d) than there are queries (%d): --ids needs one id for each query", s.path, len(s.ids), queries)
}
