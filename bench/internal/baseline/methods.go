package baseline

import (
	"context"

	"github.com/rankseek/rankseek/bench/internal/method"
	"github.com/rankseek/rankseek/lift"
)

// FloatPass scores every row and selects nothing: the least that any method which reads the floats must do.
func FloatPass() method.Method {
	return onSpace("float-pass", method.Floor, newFloatPass[float32], newFloatPass[float64])
}

// ScanSelect scores every row and selects.
func ScanSelect() method.Method {
	return onSpace("scan-select", method.Exact, newScan[float32], newScan[float64])
}

// PaperEpsHier is the paper's EpsHier as written.
func PaperEpsHier() method.Method {
	return onSpace("paper-epshier", method.Exact, newEpsHier[float32], newEpsHier[float64])
}

type builder[T lift.Float] func(*method.Data, *Space[T], method.Env) method.Index

// onSpace makes a method that works in the data's stored type.
func onSpace(name string, kind method.Kind, vectors builder[float32], tables builder[float64]) method.Method {
	build := func(_ context.Context, data *method.Data, env method.Env) (method.Index, error) {
		if data.Metric == lift.Linear {
			return tables(data, NewSpace(data.Metric, data.F64, data.Dim), env), nil
		}
		return vectors(data, NewSpace(data.Metric, data.F32, data.Dim), env), nil
	}
	return method.Method{Name: name, Kind: kind, Build: build}
}
