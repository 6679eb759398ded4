package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rankseek/rankseek/bench/internal/measure"
	"github.com/rankseek/rankseek/bench/internal/report"
	"github.com/rankseek/rankseek/bench/internal/result"
)

const (
	resultsFile = "results.json"
	reportFile  = "report.html"
)

// Run measures, prints tables to the writer, and leaves results.json and report.html in opt.Out.
// It saves them after every data set and suite, so a run that fails or is interrupted keeps what it finished.
func Run(ctx context.Context, tables io.Writer, opt Options) error {
	if err := opt.complete(); err != nil {
		return err
	}
	chosen, err := chooseMethods(opt)
	if err != nil {
		return err
	}
	experiments, err := chooseSuites(opt.Suites)
	if err != nil {
		return err
	}
	var earlier, sources []string
	for _, source := range opt.Data {
		if strings.HasSuffix(source, resultsFile) {
			earlier = append(earlier, source)
			continue
		}
		if source, err = locate(ctx, source, opt); err != nil {
			return err
		}
		sources = append(sources, source)
	}
	results, err := result.Read(earlier...)
	if err != nil {
		return err
	}
	for i := range results.Sets { // an earlier release may have stored other ratios
		results.Sets[i].Ratios = ratios(&results.Sets[i])
	}
	out := &output{results, opt.Out}
	if err := prepareOut(opt); err != nil {
		return err
	}
	if len(sources)+len(experiments) > 0 {
		started := time.Now().UTC().Format(time.RFC3339)
		results.Runs = append(results.Runs, result.Run{Command: opt.Command, Started: started, Machine: measure.Machine()})
	} else if err := out.save(); err != nil {
		return err
	}

	if len(opt.Suites) > 0 {
		opt.Data, sources = sources, nil
	}
	for _, source := range sources {
		data, err := load(ctx, source, opt)
		if err != nil {
			return err
		}
		set, err := measureSet(ctx, data, suited(chosen, data), opt)
		if err != nil {
			return fmt.Errorf("%s: %w", data.Name, err)
		}
		results.Add(set)
		if err := out.save(); err != nil {
			return err
		}
	}
	for _, s := range experiments {
		if err := s.run(ctx, opt, out); err != nil {
			return fmt.Errorf("suite %s: %w", s.name, err)
		}
	}
	opt.Notice(fmt.Sprintf("wrote %s and %s", filepath.Join(opt.Out, resultsFile), filepath.Join(opt.Out, reportFile)))
	// On a terminal the end is what stays in view, so the overviews go last.
	return report.Text(tables, append(report.Details(results), report.Overviews(results)...))
}

func prepareOut(opt Options) error {
	for _, name := range []string{resultsFile, reportFile} {
		path := filepath.Join(opt.Out, name)
		if _, err := os.Lstat(path); err == nil && !opt.Force {
			return fmt.Errorf("%s exists: choose another --out, or replace it with --force", path)
		}
	}
	return os.MkdirAll(opt.Out, 0o755)
}

// An output is the results so far, and their directory.
type output struct {
	*result.Results
	dir string
}

func (o *output) save() error {
	encoded, err := json.MarshalIndent(o.Results, "", " ")
	if err != nil {
		return err
	}
	if err := replaceFile(filepath.Join(o.dir, resultsFile), append(encoded, '\n')); err != nil {
		return err
	}
	var page bytes.Buffer
	if err := report.HTML(&page, o.Results); err != nil {
		return err
	}
	return replaceFile(filepath.Join(o.dir, reportFile), page.Bytes())
}

func replaceFile(path string, content []byte) error {
	if err := os.WriteFile(path+".partial", content, 0o644); err != nil {
		_ = os.Remove(path + ".partial")
		return err
	}
	return os.Rename(path+".partial", path)
}
