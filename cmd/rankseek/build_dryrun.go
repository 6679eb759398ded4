package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rankseek/rankseek/loader"
)

// How much of the input a dry run shows.
const shownRows, shownValues, shownNames = 5, 6, 12

// showInput prints what would be read of an input, and its first rows.
func showInput(w io.Writer, input rowInput, metric string) error {
	var rows []string
	for len(rows) < shownRows {
		row, err := input.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err == nil {
			rows = append(rows, showRow(input.Info(), row))
			continue
		}
		if again, retryErr := input.Retry(); !again {
			return cmp.Or(retryErr, err)
		}
		rows = nil
	}

	info, out := input.Info(), tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(title, text string) {
		if text != "" {
			fmt.Fprintf(out, "%s\t%s\n", title, text)
		}
	}
	line("format", info.Format)
	line("files", showNames(info.Files))
	if info.Rows >= 0 {
		line("rows", strconv.FormatInt(info.Rows, 10))
	}
	values := strconv.Itoa(info.Dim)
	if info.Vector != "" {
		values += fmt.Sprintf(", from %q", info.Vector)
	} else if info.Columns != nil {
		values += ", from " + showNames(info.Columns)
	}
	line("values", values)
	line("ids", showIDs(info))
	line("attributes", listAttributes(info.Attributes))
	line("not used", showNames(info.Unused))
	line("metric", cmp.Or(metric, info.Metric, "none: give --metric"))

	titles := []string{"id", "values"}
	for _, a := range info.Attributes {
		titles = append(titles, strings.Trim(showText(a.Name), `"`))
	}
	fmt.Fprintf(out, "\n%s\n", strings.Join(titles, "\t"))
	for _, row := range rows {
		fmt.Fprintln(out, row)
	}
	return out.Flush()
}

func showIDs(info loader.Info) string {
	kind := map[loader.IDKind]string{loader.IntIDs: "integers", loader.StringIDs: "strings"}[info.IDs]
	switch {
	case info.IDs == loader.NoIDs:
		return "positions, from 0"
	case info.IDColumn == "":
		return kind + ", from pandas' index"
	}
	return fmt.Sprintf("%s, from %q", kind, info.IDColumn)
}

func showRow(info loader.Info, row loader.Row) string {
	cells := []string{strconv.FormatInt(row.IntID, 10), ""}
	if info.IDs == loader.StringIDs {
		cells[0] = showText(row.StringID)
	}
	for _, value := range row.Values[:min(len(row.Values), shownValues)] {
		if math.Abs(value) < 1e15 && value == math.Trunc(value) {
			cells[1] += strconv.FormatFloat(value, 'f', -1, 64) + " "
		} else {
			cells[1] += strconv.FormatFloat(value, 'g', 7, 64) + " "
		}
	}
	if cells[1] = strings.TrimSpace(cells[1]); len(row.Values) > shownValues {
		cells[1] += " ..."
	}
	for _, value := range row.Attributes {
		switch v := value.(type) {
		case nil:
			cells = append(cells, "null")
		case string:
			cells = append(cells, showText(v))
		case time.Time:
			cells = append(cells, v.Format(time.RFC3339Nano))
		case []string:
			cells = append(cells, shorten(fmt.Sprintf("%q", v)))
		default:
			cells = append(cells, shorten(fmt.Sprint(v)))
		}
	}
	return strings.Join(cells, "\t")
}

// showText quotes a user's text, so that none of it acts on the terminal.
func showText(text string) string { return strconv.Quote(shorten(text)) }

func shorten(text string) string {
	if short := fmt.Sprintf("%.40s", text); short != text {
		return short + "..."
	}
	return text
}

func showNames(names []string) string {
	var shown []string
	for i, name := range names {
		switch {
		case len(names) <= shownNames || i < shownNames/2:
			shown = append(shown, strconv.Quote(name))
		case i == len(names)-1:
			shown = append(shown, fmt.Sprintf("..., %q (%d in all)", name, len(names)))
		}
	}
	return strings.Join(shown, ", ")
}
