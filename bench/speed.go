package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/bench/internal/result"
	"github.com/rankseek/rankseek/bench/internal/speed"
	"github.com/rankseek/rankseek/internal/engine/kernel"
)

type racer func(context.Context, *method.Data, speed.Config) (result.Race, error)

func speedSuite(ctx context.Context, opt Options, out *output) error {
	return raceOnData(ctx, opt, out, speed.Measure)
}

// The next two take the user's data only when they run alone, and otherwise generate rows of a fixed shape.

func eachSuite(ctx context.Context, opt Options, out *output) error {
	return raceOnNoise(ctx, opt, out, 100_000, 64, speed.Each)
}

func filterSuite(ctx context.Context, opt Options, out *output) error {
	return raceOnNoise(ctx, opt, out, 1_000_000, 100, speed.Filters)
}

func raceOnNoise(ctx context.Context, opt Options, out *output, rows, dim int, run racer) error {
	if len(opt.Data) > 0 && len(opt.Suites) == 1 {
		return raceOnData(ctx, opt, out, run)
	}
	return race(ctx, speed.Noise(cmp.Or(opt.Rows, rows), opt.Batch, dim, opt.Seed), opt, out, run)
}

func raceOnData(ctx context.Context, opt Options, out *output, run racer) error {
	for _, path := range opt.Data {
		data, err := load(ctx, path, opt)
		if err != nil {
			return err
		}
		if err := race(ctx, data, opt, out, run); err != nil {
			return err
		}
	}
	return nil
}

func race(ctx context.Context, data *method.Data, opt Options, out *output, run racer) (err error) {
	config := speed.Config{
		Tasks: opt.Tasks, Kernels: opt.Kernels, Batch: opt.Batch, Singles: opt.Queries, Budget: opt.Budget,
		Env:      method.Env{Threads: opt.BuildThreads, QueryThreads: 1, Seed: opt.Seed, Eps: opt.Eps},
		Progress: opt.Progress,
	}
	if config.Methods, err = chooseMethods(opt); err != nil {
		return err
	}
	if config.Env.Dir, err = os.MkdirTemp(opt.Out, "scratch-"); err != nil {
		return err
	}
	defer os.RemoveAll(config.Env.Dir)
	measured, err := run(ctx, data, config)
	if err != nil {
		return fmt.Errorf("%s: %w", data.Name, err)
	}
	out.AddRace(measured)
	return out.save()
}

// completeRaces checks the options of the suites speed and each, and fills in their defaults.
func (o *Options) completeRaces() (err error) {
	speedy, racing := slices.Contains(o.Suites, "speed"), slices.Contains(o.Suites, "each")
	switch racing = racing || speedy; {
	case speedy && len(o.Data) == 0:
		return optionf("name a data set for the suite speed")
	case len(o.Tasks) > 0 && !speedy:
		return optionf("--tasks needs --suite speed")
	case len(o.Kernels) > 0 && !racing:
		return optionf("--kernels needs --suite speed or each; elsewhere, set RANKSEEK_KERNEL")
	case (racing || slices.Contains(o.Suites, "filters")) && o.Threads != 1:
		return optionf("the suites speed, each and filters choose their own threads: leave out --threads")
	}
	if o.Tasks, err = choose("task", o.Tasks, speed.Tasks, speed.Tasks); err != nil {
		return err
	}
	if known := kernel.Available(); slices.Equal(o.Kernels, []string{"simd"}) {
		o.Kernels = known[:max(len(known)-1, 1)] // the last is plain Go
	}
	o.Kernels, err = choose("kernel on this CPU", o.Kernels, kernel.Available(), []string{kernel.Name()})
	return err
}

// choose returns the known names that were given, in the known order.
func choose(what string, given, known, byDefault []string) ([]string, error) {
	for _, name := range given {
		if !slices.Contains(known, name) {
			return nil, optionf("no %s is named %q: choose from %s", what, name, strings.Join(known, ", "))
		}
	}
	if len(given) == 0 {
		return byDefault, nil
	}
	return slices.DeleteFunc(slices.Clone(known), func(name string) bool { return !slices.Contains(given, name) }), nil
}
