package wal

import (
	"errors"
	"fmt"
	"math"

	"github.com/rankseek/rankseek/internal/storage/vfs"
)

// A Log is open for appending, by one goroutine at a time.
type Log struct {
	file  vfs.File
	last  mark
	dirty bool // the file may hold something after last.end
}

// Create makes an empty log with durable contents. The caller syncs the directory.
func Create(fs vfs.FS, path string) (*Log, error) {
	file, err := fs.Create(path)
	if err != nil {
		return nil, err
	}
	return start(file, mark{headerSize, headerSize})
}

// Write makes a whole log at once, with durable contents. The caller syncs the directory.
func Write(fs vfs.FS, path string, records ...[]byte) error {
	data, last := make([]byte, headerSize), mark{headerSize, headerSize}
	for _, record := range records {
		data = appendFrame(data, last.end, record)
		last = mark{last.end, int64(len(data))}
	}
	copy(data, last.header())
	return vfs.WriteFile(fs, path, data)
}

// appendFrame appends a record as it stands at an offset in the file.
func appendFrame(data []byte, at int64, record []byte) []byte {
	data = le.AppendUint32(data, uint32(len(record)))
	return append(le.AppendUint32(data, checksum(at, record)), record...)
}

// Resume opens the log that c was read from. It cuts off a torn tail and makes the rest durable.
func Resume(fs vfs.FS, path string, c Contents) (*Log, error) {
	file, err := fs.Open(path)
	if err != nil {
		return nil, err
	}
	// The last writer may have died between its write and its sync, and the header must not get ahead of the records.
	if err := file.Sync(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return start(file, c.last)
}

func start(file vfs.File, last mark) (*Log, error) {
	l := &Log{file: file, last: last, dirty: true}
	if err := l.Rewind(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return l, nil
}

// Rewind makes the file end, durably, with the last good record. It has work to do only after a failure.
func (l *Log) Rewind() error {
	if !l.dirty {
		return nil
	}
	if _, err := l.file.WriteAt(l.last.header(), 0); err != nil {
		return err
	}
	if err := l.file.Truncate(l.last.end); err != nil {
		return err
	}
	if err := l.file.Sync(); err != nil {
		return err
	}
	l.dirty = false
	return nil
}

// Append returns once the record is durable, and confirm, unless it is nil, has then agreed to keep it.
// After an error the log can be used again; the failed record is taken back, at once if the disk allows and
// otherwise before the next is written.
func (l *Log) Append(record []byte, confirm func() error) error {
	if int64(len(record)) > math.MaxUint32 {
		return fmt.Errorf("a record of %d bytes is too long for the log", len(record))
	}
	if err := l.Rewind(); err != nil {
		return err
	}
	at := l.last.end
	frame := appendFrame(make([]byte, 0, frameSize+len(record)), at, record)
	_, err := l.file.WriteAt(frame, at)
	if err == nil {
		err = l.file.Sync()
	}
	if err == nil && confirm != nil {
		err = confirm()
	}
	if err != nil {
		// A sync that failed may have dropped the pages, so syncing them again would prove nothing.
		l.dirty = true
		_ = l.Rewind()
		return err
	}
	l.last = mark{at, at + int64(len(frame))}
	// The record is safe whatever happens here: an old mark only makes damage to it look like a torn tail.
	_, _ = l.file.WriteAt(l.last.header(), 0)
	return nil
}

// Size returns the length of the log.
func (l *Log) Size() int64 { return l.last.end }

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }
