package main

import (
	"io"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A printer writes the lines of an operation's results: the query, the columns, then each row's
// attributes.
type printer struct {
	*sheet
	columns    []operation.Column
	keys       []string              // of the columns in JSON, with their punctuation
	rows       []operation.Column    // the columns of ids, if their rows' attributes are printed
	attributes *operation.Attributes // nil for none

	text    []byte // scratch
	scratch []string
}

func newPrinter(w io.Writer, format string, columns []operation.Column,
	attributes *operation.Attributes) *printer {
	p := &printer{columns: columns, attributes: attributes}
	titles := []string{"query"}
	for _, c := range columns {
		titles, p.keys = append(titles, c.Title(c.Name)), append(p.keys, `,"`+c.Title(c.Name)+`":`)
		if c.ID != nil && attributes != nil {
			p.rows = append(p.rows, c)
		}
	}
	for _, c := range p.rows {
		titles = append(titles, attributeTitles(attributes, c.Title(""), titles)...)
	}
	p.sheet = newSheet(w, format, titles)
	return p
}

// line prints one line of a query's result.
func (p *printer) line(query ann.ID, result *ann.Result, line int) {
	if p.format == "jsonl" {
		p.jsonLine(query, result, line)
		return
	}
	cells := append(p.scratch[:0], formatID(query, p.format))
	for i := range p.columns {
		if c := &p.columns[i]; c.ID != nil {
			cells = append(cells, formatID(c.ID(result, line), p.format))
		} else {
			p.text = c.AppendJSON(p.text[:0], result, line, false)
			cells = append(cells, string(p.text))
		}
	}
	for _, c := range p.rows {
		cells = appendAttributeCells(cells, p.attributes, c.ID(result, line), p.format)
	}
	p.scratch = cells
	p.cells(cells)
}

func (p *printer) jsonLine(query ann.ID, result *ann.Result, line int) {
	text := operation.AppendID(append(p.text[:0], `{"query":`...), query, false)
	for i := range p.columns {
		text = p.columns[i].AppendJSON(append(text, p.keys[i]...), result, line, false)
	}
	for _, c := range p.rows {
		text = p.attributes.AppendJSON(append(text, `,"`+c.Title("attributes")+`":`...), c.ID(result, line))
	}
	p.text = append(text, '}')
	p.json(p.text)
}
