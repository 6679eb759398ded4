//go:build !linux

package main

import "errors"

func evict(string) error           { return errors.ErrUnsupported }
func resident(string) (int, error) { return 0, errors.ErrUnsupported }
