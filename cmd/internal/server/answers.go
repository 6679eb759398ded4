package server

import (
	"encoding/json"
	"strconv"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/cmd/internal/operation"
)

// A jsonObject is an answer under construction: its members, with commas between them but no braces
// around.
type jsonObject []byte

// appendKey starts a member of an object. It adds a comma unless the member is the first.
func appendKey(dst []byte, key string) []byte {
	if len(dst) > 0 && dst[len(dst)-1] != '{' {
		dst = append(dst, ',')
	}
	return append(append(append(dst, '"'), key...), '"', ':')
}

// appendItem starts an object in a list.
func appendItem(dst []byte) []byte {
	if dst[len(dst)-1] != '[' {
		dst = append(dst, ',')
	}
	return append(dst, '{')
}

// appendMember appends a member whose value always encodes.
func appendMember(dst []byte, key string, value any) []byte {
	encoded, _ := json.Marshal(value)
	return append(appendKey(dst, key), encoded...)
}

// appendAnswer appends the members of the answer to a question. One query with one request is
// answered directly, and anything more by "results". A list of one under "ids" has always been the
// first, and is the second as well.
func (q *question) appendAnswer(dst []byte, token string) []byte {
	direct := q.lone && len(q.results) == 1
	if direct {
		dst = q.appendResult(dst, 0)
	}
	if !direct || !q.Listed && q.args.Has("ids") {
		dst = append(appendKey(dst, "results"), '[')
		for i := range q.results {
			if dst = appendItem(dst); q.labelled {
				dst = operation.AppendID(appendKey(dst, "query"), q.labels[i], q.each && q.quoted)
			}
			dst = append(q.appendResult(dst, i), '}')
		}
		dst = append(dst, ']')
	}
	if q.next != nil {
		dst = operation.AppendID(appendKey(dst, "next"), *q.next, q.quoted)
	}
	if token != "" {
		dst = appendMember(dst, "snapshot", token)
	}
	return dst
}

func (q *question) appendResult(dst []byte, i int) []byte {
	result := &q.results[i]
	if q.Listed {
		dst = append(appendKey(q.appendLine(dst, q.Whole, result, 0), "rows"), '[')
		for line := range result.Rows {
			dst = append(q.appendLine(appendItem(dst), q.Columns, result, line), '}')
		}
		dst = append(dst, ']')
	} else {
		dst = q.appendLine(dst, q.Columns, result, 0)
	}
	dst = strconv.AppendInt(appendKey(dst, "total"), int64(result.Total), 10)
	if stats := q.requests[i].Query.Explain; stats != nil {
		dst = appendMember(dst, "explain", explain(stats))
	}
	return dst
}

// appendLine appends a member for each column. The columns of a group go into an object of that
// name. A row's attributes follow the last column of its group.
func (q *question) appendLine(dst []byte, columns []operation.Column, result *ann.Result, line int) []byte {
	var row *operation.Column // the group's id
	for i := range columns {
		c := &columns[i]
		if c.Group != "" && (i == 0 || columns[i-1].Group != c.Group) {
			dst = append(appendKey(dst, c.Group), '{')
		}
		if dst = c.AppendJSON(appendKey(dst, c.Name), result, line, q.quoted); c.ID != nil {
			row = c
		}
		if i+1 < len(columns) && columns[i+1].Group == c.Group {
			continue
		}
		if row != nil && q.attributes != nil {
			dst = q.attributes.AppendJSON(appendKey(dst, "attributes"), row.ID(result, line))
		}
		if row = nil; c.Group != "" {
			dst = append(dst, '}')
		}
	}
	return dst
}

// explained is [ann.Stats] with JSON names.
type explained struct {
	Sampled   int    `json:"sampled"`
	Balls     int    `json:"balls"`
	Codes     [3]int `json:"codes"`
	Narrowed  int    `json:"narrowed"`
	Refined   int    `json:"refined"`
	Scored    int    `json:"scored"`
	Sorted    int    `json:"sorted"`
	Retries   int    `json:"retries"`
	BytesRead int64  `json:"bytes_read"`
}

func explain(s *ann.Stats) explained {
	return explained{s.Sampled, s.Balls, s.Codes, s.Narrowed, s.Refined,
		s.Scored, s.Sorted, s.Retries, s.BytesRead}
}
