package ann

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"
)

var long = flag.Bool("long", false, "run 200 kills and many more simulated faults")

// killWorkload is the same in the test and in the process that it kills.
func killWorkload(round uint64) workload {
	w := newWorkload(4)
	w.Rand = rand.New(rand.NewPCG(round, 3))
	return w
}

// TestVictim is the process that TestKill kills. It writes and compacts, and prints a line for each write acknowledged.
func TestVictim(t *testing.T) {
	dir := os.Getenv("RANKSEEK_VICTIM_DIR")
	if dir == "" {
		t.Skip("only run by TestKill")
	}
	go func() { // do not outlive the test
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}()
	w := killWorkload(must(strconv.ParseUint(os.Getenv("RANKSEEK_VICTIM_ROUND"), 10, 64)))
	ix := must(open(dir, w.opt.tuning))
	check(t, ix.Lock())
	fmt.Println("ready")
	go func() {
		for {
			time.Sleep(rand.N(60 * time.Millisecond))
			if err := ix.Compact(t.Context()); err != nil {
				fmt.Println(err)
			}
		}
	}()
	for {
		check(t, w.step().do(t.Context(), ix))
		fmt.Println("acknowledged")
	}
}

func TestKill(t *testing.T) {
	rounds := uint64(15)
	if *long {
		rounds = 200
	}
	dir, want := buildRecords(t, killWorkload(0).opt, nil), model{}
	total, landed := 0, 0
	for round := range rounds {
		w := killWorkload(round)
		for range runVictim(t, dir, round) {
			want = w.step().after(want)
			total++
		}
		ix, err := Open(dir)
		check(t, err)
		// The write under way may have become durable.
		if next := w.step().after(want); !next.equal(want) && next.equal(must(modelOf(&ix.reader))) {
			want = next
			landed++
		}
		if err := errors.Join(want.differs(&ix.reader, w.Rand), ix.Verify(t.Context()), ix.Close()); err != nil {
			t.Fatalf("round %d: %v", round, err)
		}
	}
	t.Logf("%d kills, %d writes acknowledged, %d more durable but not acknowledged", rounds, total, landed)
	ix := openFor(t, dir, tuning{})
	check(t, errors.Join(ix.Lock(), ix.Close()))
	checkTidy(t, dir)
}

// runVictim kills a writer at a random moment, and returns how many writes it had acknowledged.
func runVictim(t *testing.T, dir string, round uint64) (acknowledged int) {
	victim := exec.Command(os.Args[0], "-test.run=^TestVictim$")
	victim.Env = append(os.Environ(), "RANKSEEK_VICTIM_DIR="+dir, fmt.Sprint("RANKSEEK_VICTIM_ROUND=", round))
	victim.Stderr = os.Stderr
	defer must(victim.StdinPipe()).Close()
	lines := bufio.NewScanner(must(victim.StdoutPipe()))
	check(t, victim.Start())
	if lines.Scan(); lines.Text() != "ready" {
		t.Errorf("round %d: the victim said %q", round, lines.Text())
	}
	count := func() {
		if acknowledged++; lines.Text() != "acknowledged" {
			t.Errorf("round %d: the victim said %q", round, lines.Text())
		}
	}
	// However slow the machine, the victim gets some work done.
	for left := rand.IntN(8); left > 0 && lines.Scan(); left-- {
		count()
	}
	// Meanwhile this process can read, but not write.
	ix, err := Open(dir)
	if err == nil {
		if err := ix.Lock(); !errors.Is(err, ErrLocked) {
			t.Errorf("a second writer got %v", err)
		}
		for end := time.Now().Add(rand.N(60 * time.Millisecond)); time.Now().Before(end) && err == nil; {
			time.Sleep(rand.N(5 * time.Millisecond))
			err = ix.Refresh()
		}
		ix.Close()
	}
	check(t, errors.Join(victim.Process.Kill(), err))
	for lines.Scan() {
		count()
	}
	_ = victim.Wait() // it was killed
	return acknowledged
}
