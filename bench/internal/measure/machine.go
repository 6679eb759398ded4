package measure

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/rankseek/rankseek/bench/internal/baseline"
)

// Machine describes the processor and the toolchain.
func Machine() string {
	return fmt.Sprintf("%s, %d cores, %s/%s, %s", CPU(), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// CPU names the processor.
func CPU() string {
	cpu := cmp.Or(procField("/proc/cpuinfo", "model name"), "unknown processor")
	if family := procField("/proc/cpuinfo", "cpu family"); family != "" {
		cpu += fmt.Sprintf(" (family %s, model %s)", family, procField("/proc/cpuinfo", "model"))
	}
	return cpu
}

// Bandwidth returns the most bytes a second that one thread, and then two, read from a buffer of that size.
func Bandwidth(size int) (best [2]float64) {
	values, release := baseline.Alloc[float32](size / 4)
	defer release()
	buffer := unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 4*len(values))
	for i := 0; i < len(buffer); i += 4096 {
		buffer[i] = 1 // an untouched page is the kernel's one page of zeros
	}
	for range 8 {
		for i := range best {
			start := time.Now()
			baseline.Split(len(buffer), i+1, func(_, from, to int) {
				sink[from*2/len(buffer)] = bytes.IndexByte(buffer[from:to], 2)
			})
			best[i] = max(best[i], float64(len(buffer))/max(time.Since(start), time.Nanosecond).Seconds())
		}
	}
	return best
}

// sink keeps the results of Bandwidth's searches in use.
var sink [2]int

// watchMemory returns a function that says how far resident memory has since risen at its peak,
// or 0 where the system does not tell.
func watchMemory() (growth func() int64) {
	debug.FreeOSMemory()
	// Writing 5 resets the peak: see proc_pid_clear_refs(5).
	if runtime.GOOS != "linux" || os.WriteFile("/proc/self/clear_refs", []byte("5"), 0o600) != nil {
		return func() int64 { return 0 }
	}
	resident := func(field string) int64 {
		kB, _ := strconv.ParseInt(strings.TrimSuffix(procField("/proc/self/status", field), " kB"), 10, 64)
		return kB << 10
	}
	before := resident("VmRSS")
	return func() int64 { return resident("VmHWM") - before }
}

// procField returns the first value of a "name: value" file, or "".
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if field, value, ok := strings.Cut(line, ":"); ok && strings.TrimSpace(field) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
