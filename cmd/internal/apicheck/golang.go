package apicheck

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
)

// Module returns the facts of every package that outsiders can import from the Go module in dir.
func Module(dir string) ([]string, error) {
	list := exec.Command("go", "list", "-export", "-f", "{{if .GoFiles}}{{.Name}} {{.ImportPath}} {{.Export}}{{end}}", "./...")
	list.Dir, list.Stderr = dir, os.Stderr
	out, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	var all facts
	for line := range strings.Lines(string(out)) {
		fields := strings.SplitN(strings.TrimSpace(line), " ", 3)
		if len(fields) < 3 || fields[0] == "main" || strings.Contains(fields[1]+"/", "/internal/") {
			continue
		}
		open := func(string) (io.ReadCloser, error) { return os.Open(fields[2]) }
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(fields[1])
		if err != nil {
			return nil, err
		}
		all = append(all, packageFacts(pkg)...)
	}
	return all.sorted(), nil
}

func packageFacts(pkg *types.Package) []string {
	var f facts
	f.add("go", pkg.Path())
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		subject := "go " + pkg.Name() + "." + name
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			f.add(subject, "const", typeText(object.Type()), "=", object.Val().ExactString())
		case *types.TypeName:
			f.addType(subject, object)
		default:
			f.add(subject, typeText(object.Type()))
		}
	}
	return f
}

func (f *facts) addType(subject string, object *types.TypeName) {
	f.add(subject)
	t := object.Type()
	if object.IsAlias() {
		f.add(subject, "=", typeText(types.Unalias(t)))
		return
	}
	switch under := t.Underlying().(type) {
	case *types.Struct:
		f.add(subject, "struct")
		if types.Comparable(t) {
			f.add(subject, "comparable")
		}
		for i := range under.NumFields() {
			if field := under.Field(i); field.Exported() {
				f.add(subject+"."+field.Name(), strings.TrimSpace(typeText(field.Type())+" "+under.Tag(i)))
			}
		}
	case *types.Interface:
		for method := range under.Methods() {
			f.add(subject + requires + method.Name()) // of those who implement it
		}
	default:
		f.add(subject, typeText(under))
	}
	// Method sets include what is promoted from embedded fields.
	onValue := types.NewMethodSet(t)
	for _, set := range []*types.MethodSet{onValue, types.NewMethodSet(types.NewPointer(t))} {
		for method := range set.Methods() {
			if name := method.Obj().Name(); token.IsExported(name) {
				f.add(subject+"."+name, typeText(method.Type()))
				if set == onValue {
					f.add(subject+"."+name, "takes a value")
				}
			}
		}
	}
}

// typeText writes a type without the names of parameters, which callers do not depend on.
func typeText(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple, variadic bool) string {
		var texts []string
		for v := range tuple.Variables() {
			texts = append(texts, typeText(v.Type()))
		}
		if variadic {
			texts[len(texts)-1] = "..." + strings.TrimPrefix(texts[len(texts)-1], "[]")
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	text := "func"
	for parameter := range signature.TypeParams().TypeParams() {
		text += "[" + typeText(parameter.Constraint()) + "]"
	}
	return text + list(signature.Params(), signature.Variadic()) + " " + list(signature.Results(), false)
}
