package loader

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/loader/internal/input"
	"github.com/rankseek/rankseek/loader/internal/say"
	"github.com/rankseek/rankseek/loader/internal/table"
)

// A projection is a source that keeps some of the columns of an array, and may take one as the id.
type projection struct {
	input.Source
	whole input.Row
	keep  []int
	id    int // -1 if the source's own stands
}

// project applies Options.Columns and Options.IDColumn to a source whose columns have only positions.
func (p *part) project(s input.Source) (input.Source, error) {
	info, opt := &p.file.Info, &p.opt
	_, _, isPosition := parseRange(opt.IDColumn)
	words := strings.HasPrefix(info.Format, "word2vec") || info.Format == "glove"
	wantsID := opt.IDColumn != "" && opt.IDColumn != input.NoColumn && info.IDs == input.NoIDs
	if opt.Queries { // they have no ids, but a column of them is no value
		wantsID = isPosition && !words
	} else if opt.IDColumn != "" && !wantsID && (words || info.Format == "faiss") &&
		!slices.Contains([]string{input.NoColumn, "1", "id", "ids", "word", "token"},
			strings.ToLower(opt.IDColumn)) {
		p.noticef("%s means nothing for it: this format has its own ids", say.IDColumn.To(say.Quote(opt.IDColumn)))
	}
	if len(opt.Columns) == 0 && !wantsID {
		return s, nil
	}
	projected := &projection{Source: s, id: -1, whole: input.Row{Values: make([]float64, info.Dim)}}
	columns := positionColumns(info.Dim).finder()
	var err error
	if wantsID {
		if projected.id, err = columns.one(opt.IDColumn); err != nil {
			return nil, fmt.Errorf("%v: %w", say.IDColumn, err)
		}
	}
	if len(opt.Columns) == 0 {
		id := table.PositionName(projected.id)
		projected.keep = columns.where(func(c table.Column) bool { return c.Name != id })
	} else if projected.keep, err = columns.pick(opt.Columns); err != nil {
		return nil, fmt.Errorf("%v: %w", say.Columns, err)
	}
	if opt.Queries {
		projected.id = -1
	} else if wantsID {
		info.IDs, info.IDColumn = input.IntIDs, table.PositionName(projected.id)
	}
	info.Dim, p.columns = len(projected.keep), columns.namesOf(projected.keep)
	return projected, input.CheckDim(int64(info.Dim))
}

func (p *projection) Next(row *input.Row) (err error) {
	p.whole.Attributes = row.Attributes
	if err := p.Source.Next(&p.whole); err != nil {
		return err
	}
	row.IntID, row.StringID = p.whole.IntID, p.whole.StringID
	for i, from := range p.keep {
		row.Values[i] = p.whole.Values[from]
	}
	if p.id >= 0 {
		row.IntID, err = input.WholeID(p.whole.Values[p.id], 1<<53)
	}
	return err
}
