package result

// A Section is a titled part of the report. All its text is plain text.
type Section struct {
	Title  string  `json:"title"`
	Text   string  `json:"text,omitempty"`
	Plots  []Plot  `json:"plots,omitempty"`
	Tables []Table `json:"tables,omitempty"`
}

// A Plot draws series against two axes.
type Plot struct {
	Title  string   `json:"title"`
	X      Axis     `json:"x"`
	Y      Axis     `json:"y"`
	Series []Series `json:"series"`
}

// An Axis is linear or logarithmic. A logarithmic one leaves out values that are not positive.
type Axis struct {
	Label string `json:"label"`
	Log   bool   `json:"log,omitempty"`
	Ticks []Tick `json:"ticks,omitempty"` // chosen from the values if empty
}

// A Tick names a place on an axis.
type Tick struct {
	At    float64 `json:"at"`
	Label string  `json:"label"`
}

// A Series is one line, with finite values. A name keeps its colour throughout a report.
type Series struct {
	Name string    `json:"name"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`

	Dashed bool `json:"dashed,omitempty"` // marks a method that is approximate
}

// A Table is rows of text under a header.
type Table struct {
	Title  string     `json:"title,omitempty"`
	Header []string   `json:"header"`
	Rows   [][]string `json:"rows"`
}

// Add appends a point to the series of that name, which it starts if need be.
func (p *Plot) Add(name string, x, y float64) {
	for i := range p.Series {
		if s := &p.Series[i]; s.Name == name {
			s.X, s.Y = append(s.X, x), append(s.Y, y)
			return
		}
	}
	p.Series = append(p.Series, Series{Name: name, X: []float64{x}, Y: []float64{y}})
}
