package bench

import (
	"path"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/ann"
	"github.com/rankseek/rankseek/bench/internal/baseline"
	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/milvussdk"
	"github.com/rankseek/rankseek/bench/internal/paper"
	"github.com/rankseek/rankseek/bench/internal/peer"
	"github.com/rankseek/rankseek/bench/internal/subject"
)

// methods lists everything that the grid of ranks can measure, in the report's order.
func methods(opt Options) []method.Method {
	all := []method.Method{
		subject.Rankseek(ann.Options{}),
		baseline.FloatPass(),
		baseline.ScanSelect(),
		baseline.PaperEpsHier(),
		baseline.IVFFlat(),
	}
	all = append(all, paper.Methods()...)
	all = append(all, peer.Methods(opt.Python)...)
	if opt.Milvus.URI != "" {
		all = append(all, milvussdk.Methods(milvussdk.Server(opt.Milvus))...)
	}
	return all
}

// Methods names the methods that a run with these options can choose from.
func Methods(opt Options) []string {
	var names []string
	for _, m := range methods(opt) {
		names = append(names, m.Name)
	}
	return names
}

// chooseMethods applies the patterns in order. If the first leaves some out, it starts from all.
func chooseMethods(opt Options) ([]method.Method, error) {
	all, chosen := methods(opt), map[string]bool{}
	patterns := opt.Methods
	if len(patterns) == 0 || strings.HasPrefix(patterns[0], "-") {
		patterns = append([]string{"*"}, patterns...)
	}
	for _, pattern := range patterns {
		pattern, without := strings.CutPrefix(strings.ToLower(strings.TrimSpace(pattern)), "-")
		found := false
		for _, m := range all {
			if ok, _ := path.Match(pattern, m.Name); ok {
				chosen[m.Name], found = !without, true
			}
		}
		if !found {
			return nil, optionf("no method matches %q: the methods are %s", pattern, strings.Join(Methods(opt), ", "))
		}
	}
	if all = slices.DeleteFunc(all, func(m method.Method) bool { return !chosen[m.Name] }); len(all) == 0 {
		return nil, optionf("--methods leaves no method to measure")
	}
	return all, nil
}
