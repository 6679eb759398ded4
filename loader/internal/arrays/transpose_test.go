package arrays

import (
	"io"
	"strings"
	"testing"
)

func TestTransposeInBands(t *testing.T) {
	got, err := io.ReadAll(&transposer{r: strings.NewReader("aAbBcCdDeE0011223344"), rows: 5, dim: 2, size: 2, maxBytes: 8})
	if want := "aA00bB11cC22dD33eE44"; err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}
