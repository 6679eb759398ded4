package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/loader"
)

// A rowInput is the rows of files, which a [loader.Reader] gives, or those of an index.
type rowInput interface {
	Info() loader.Info
	Next() (loader.Row, error)
	Retry() (bool, error)
	Close() error
}

// addRows passes each row of the input to add, and counts them.
func addRows(ctx context.Context, add func(ann.Record) error, input rowInput, show func(string, int64, int64)) (int64, error) {
	info := input.Info()
	var attributes map[string]any
	if len(info.Attributes) > 0 {
		attributes = make(map[string]any, len(info.Attributes))
	}
	for rows := int64(0); ; rows++ {
		if rows%256 == 0 {
			if err := ctx.Err(); err != nil {
				return rows, err
			}
			show("reading", rows, info.Rows)
		}
		row, err := input.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, err
		}
		record := recordOf(info, row)
		for i, a := range info.Attributes {
			attributes[a.Name] = row.Attributes[i]
		}
		record.Attributes = attributes
		if err := add(record); err != nil {
			return rows, err
		}
	}
}

// The loader and the index call the types of attribute by the same names.

func rowAttributes(stored []ann.Attribute) (attributes []loader.Attribute) {
	for _, a := range stored {
		attributes = append(attributes, loader.Attribute{Name: a.Name, Type: loader.AttributeType(a.Type.String())})
	}
	return attributes
}

func storedAttributes(attributes []loader.Attribute) ([]ann.Attribute, error) {
	stored := make([]ann.Attribute, len(attributes))
	for i, a := range attributes {
		stored[i].Name = a.Name
		if err := stored[i].Type.UnmarshalText([]byte(a.Type)); err != nil {
			return nil, err
		}
	}
	return stored, nil
}

// listAttributes shows attributes with their types.
func listAttributes(attributes []loader.Attribute) string {
	shown := make([]string, len(attributes))
	for i, a := range attributes {
		shown[i] = fmt.Sprintf("%.60q (%s)", a.Name, a.Type)
	}
	return strings.Join(shown, ", ")
}
