package vfs

import "golang.org/x/sys/unix"

const adviseScan = unix.MADV_HUGEPAGE
